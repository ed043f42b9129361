using RkhsPi.Feedback;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>Writes a law's input for a state of the plant at some values of its run-time parameters.</summary>
internal delegate void LawFunction(Plant plant, ReadOnlySpan<double> state, Span<double> input);

/// <summary>A feedback law, as batched runs take it.</summary>
internal sealed class ControlLaw(LawFunction input)
{
    public static ControlLaw Lqr { get; } = new((plant, state, input) => plant.Linear.Law.Input(state, input));

    public LawFunction Input => input;

    /// <summary>The same law, if it is one that a <see cref="PackPolicy"/> can evaluate.</summary>
    public PolicyLaw? Policy { get; private init; }

    public static ControlLaw Of(Controller controller) =>
        new((plant, state, input) => controller.EvaluateAt(state, plant.Parameters, input))
        {
            Policy = controller is { Chain: null, PolicyLaw: { Tables.Barriers: [] } policy } ? policy : null,
        };
}
