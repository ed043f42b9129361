namespace RkhsPi.Simulations;

/// <summary>Carries eight copies of a plant over a step in which the input is held. It serves one thread.</summary>
internal interface IIntegrator
{
    /// <summary>Writes the state halfway through the step, and at its end.</summary>
    void Step(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, double duration, Span<Pack> halfway, Span<Pack> next);

    /// <summary>Prepares F, the derivative of a step's last state and input with respect to its first.</summary>
    void Linearize(ReadOnlySpan<Pack> halfway, ReadOnlySpan<Pack> input, double step);

    /// <summary>Replaces a matrix, with a row per state and then per input, by Fᵀ times it.</summary>
    void PullBack(Span<Pack> matrix, int columns);
}
