using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.ValueFit;

namespace RkhsPi.Export;

/// <summary>How far an exported controller is from its original, at fresh states of the domain.</summary>
/// <param name="Value">The relative ℓ² distance of the values.</param>
/// <param name="Input">The same for the inputs' distance from the holding input.</param>
/// <param name="Noise">The largest rounding error of the value, and then of each input.</param>
/// <param name="RelativeNoise">The relative ℓ² size of the inputs' rounding errors.</param>
internal sealed record ExportLoss(double Value, double Input, double[] Noise, double RelativeNoise)
{
    // Errors are largest on the boundary, where the weights of a fit cancel most.
    private const int UniformStates = 2000;
    private const int BoundaryStates = 200;

    // A rounding error must not carry a state across the boundary, where an angle may wrap or the law may change.
    // That jump would pass for noise, and the self-test would then allow anything.
    private const double Extent = 0.999;

    // No solve or verification samples with this seed.
    private const int Seed = 0x1055;

    public static ExportLoss Measure(Controller original, Controller exported, bool single)
    {
        Plant plant = original.Plant;
        DomainSampler sampler = new(plant, Seed, Extent);
        double[] states = [.. sampler.Uniform(UniformStates), .. sampler.Boundary(BoundaryStates, edges: true)];
        Probe[] probes = Probe.Of(plant, states);

        Func<Probe, Answer> withOtherErrors = single
            ? new SingleEmulator(exported).Ask
            : probe => Nudged(plant, probe).Ask(exported);
        Answer[] wanted = [.. probes.Select(probe => probe.Ask(original))];
        Answer[] exact = exported == original ? wanted : [.. probes.Select(probe => probe.Ask(exported))];
        Answer[] rounded = [.. probes.Select(withOtherErrors)];
        Answer[] delivered = single ? rounded : exact;

        double Largest(Func<Answer, double> result) =>
            Spans.MaxAbs([.. exact.Zip(rounded, (first, second) => result(first) - result(second))]);

        double[] noise =
        [
            Largest(answer => answer.Value),
            .. Enumerable.Range(0, plant.M).Select(j => Largest(answer => answer.Input[j])),
        ];
        return new ExportLoss(
            ValueDistance(wanted, delivered),
            InputDistance(plant, wanted, delivered),
            noise,
            InputDistance(plant, exact, rounded));
    }

    private static Probe Nudged(Plant plant, Probe probe)
    {
        double[] offset = [.. probe.State.Select((x, i) => x - plant.Setpoint[i])];
        double[] nudged = RoundingNoise.Nudged(offset);
        return probe with { State = [.. nudged.Select((distance, i) => plant.Setpoint[i] + distance)] };
    }

    private static double ValueDistance(Answer[] from, Answer[] to)
    {
        double error = Spans.Rms([.. from.Zip(to, (first, second) => first.Value - second.Value)]);
        return error == 0 ? 0 : (error / Spans.Rms([.. from.Select(answer => answer.Value)])).OrInfinity();
    }

    private static double InputDistance(Plant plant, Answer[] from, Answer[] to) =>
        RoundingNoise.OfInputs(plant, Answer.Inputs(from), Answer.Inputs(to));
}
