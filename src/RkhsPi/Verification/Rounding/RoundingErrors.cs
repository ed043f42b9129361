using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>A controller's rounding errors at fresh states, in the precision that it will run in.</summary>
internal sealed class RoundingErrors
{
    // A relative move far too small to matter, yet thousands of units in the last place.
    private const double Nudge = 1e-12;

    // Errors are largest on the boundary, where the weights of a fit cancel most.
    private const int UniformStates = 2000;
    private const int BoundaryStates = 200;

    // A rounding error must not carry a state across the boundary, where an angle may wrap or the law may change.
    // That jump would pass for noise, and the self-test would then allow anything.
    private const double Extent = 0.999;

    // Nothing else samples with this seed.
    private const int Seed = 0x1055;

    public RoundingErrors(Controller controller, bool single)
    {
        Plant plant = controller.Plant;
        DomainSampler sampler = new(plant, Seed, Extent);
        Probes = Probe.Of(plant, [.. sampler.Uniform(UniformStates), .. sampler.Boundary(BoundaryStates, edges: true)]);
        Func<Probe, Answer> withOtherErrors = single
            ? new SingleEmulator(controller).Ask
            : probe => Nudged(plant, probe).Ask(controller);
        Answer[] exact = [.. Probes.Select(probe => probe.Ask(controller))];
        Answer[] rounded = [.. Probes.Select(withOtherErrors)];
        Delivered = single ? rounded : exact;

        double LargestOf(Func<Answer, double> result) =>
            Spans.MaxAbs([.. exact.Zip(rounded, (first, second) => result(first) - result(second))]);
        IEnumerable<double> ofInputs = Enumerable.Range(0, plant.M).Select(j => LargestOf(answer => answer.Input[j]));
        Largest = [LargestOf(answer => answer.Value), .. ofInputs];
        Relative = OfInputs(plant, Answer.Inputs(exact), Answer.Inputs(rounded));
    }

    public Probe[] Probes { get; }

    /// <summary>The answer at each probe, in that precision.</summary>
    public Answer[] Delivered { get; }

    /// <summary>The largest error of the value, and then of each input.</summary>
    public double[] Largest { get; }

    /// <summary>The relative ℓ² size of the inputs' errors.</summary>
    public double Relative { get; }

    /// <summary>The offsets, moved so little that only the rounding errors of a law's result change.</summary>
    public static double[] Nudged(double[] offsets) => Array.ConvertAll(offsets, offset => offset * (1 + Nudge));

    /// <summary>
    /// The ℓ² distance between two evaluations of the same inputs, stored row by row, relative to the inputs' distance
    /// from the holding input.
    /// </summary>
    public static double OfInputs(Plant plant, double[] inputs, double[] redrawn)
    {
        double[] effort = new double[inputs.Length];
        double[] noise = new double[inputs.Length];
        for (int k = 0; k < inputs.Length; k++)
        {
            effort[k] = inputs[k] - plant.Law.Holding[k % plant.M];
            noise[k] = redrawn[k] - inputs[k];
        }

        return (Spans.Rms(noise) / (Spans.Rms(effort) + 1e-300)).OrInfinity();
    }

    private static Probe Nudged(Plant plant, Probe probe)
    {
        double[] offset = [.. probe.State.Select((x, i) => x - plant.Setpoint[i])];
        return probe with { State = [.. Nudged(offset).Select((distance, i) => plant.Setpoint[i] + distance)] };
    }
}
