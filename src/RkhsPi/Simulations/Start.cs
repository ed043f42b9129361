using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>Where a trajectory begins: a state of the plant at some values of its run-time parameters.</summary>
internal sealed record Start(Plant Plant, double[] State);

/// <summary>A feedback law for the plant at any values of its run-time parameters.</summary>
internal delegate void ControlLaw(Plant plant, ReadOnlySpan<double> state, Span<double> input);

internal static class Laws
{
    public static ControlLaw Lqr { get; } = (plant, state, input) => plant.Linear.Law.Input(state, input);

    public static ControlLaw Of(Controller controller) =>
        (plant, state, input) => controller.EvaluateAt(state, plant.Parameters, input);
}
