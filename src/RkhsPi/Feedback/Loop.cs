using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>Writes the rate of the state under an input, and returns the running cost.</summary>
internal delegate double PlantRate(ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> rate);

/// <summary>A plant under a feedback law, as it runs.</summary>
/// <param name="Plant">
/// The plant that the law was made for. It sets the set-point, the domain, the limits and the cost.
/// </param>
/// <param name="Policy">The law.</param>
internal sealed record Loop(Plant Plant, StateFunction Policy)
{
    /// <summary>The plant that is simulated.</summary>
    public PlantRate Model { get; init; } = Plant.Rate;

    /// <summary>The time for which each input is held, or null for continuous feedback.</summary>
    public double? Period { get; init; } = Plant.SampleTime;

    /// <summary>
    /// The time that an input takes to reach the plant. The holding input acts until the first one does.
    /// </summary>
    public double Delay { get; init; }

    /// <summary>A controller's loop at a plant's values of the run-time parameters.</summary>
    public static Loop Of(Controller controller, Plant plant) =>
        new(plant, (state, input) => controller.EvaluateAt(state, plant.Parameters, input));

    /// <summary>Whether the rate depends on the present state alone.</summary>
    public bool IsInstant => Period is null && Delay == 0;
}
