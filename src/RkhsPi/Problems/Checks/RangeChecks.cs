using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>Follows the holding input across the run-time range, far more densely than loading a problem does.</summary>
internal static class RangeChecks
{
    private const int Samples = 1024;

    // An input has lost its effect where that is this share of its median. A wide range of a mass or a gain stays above it.
    private const double NoEffect = 1e-4;

    // The least effect is looked for only if some sample has less than this share of the median.
    private const double Dip = 0.5;

    /// <summary>Returns a note for each input that has no effect somewhere in the range.</summary>
    /// <exception cref="ProblemException">Somewhere in the range, no input holds the set-point.</exception>
    public static string[] Check(Plant nominal, CancellationToken cancellation)
    {
        if (nominal.Schedule is not { } schedule)
        {
            return [];
        }

        Box range = ParameterRange.Of(nominal.Problem);
        KroneckerSequence sequence = new(range.Lower.ToArray(), range.Upper.ToArray());
        double[][] samples = [.. Enumerable.Range(0, Samples).Select(sequence.Point)];
        double[] setpoint = new double[nominal.N];
        double[] holding = new double[nominal.M];
        foreach (double[] parameters in samples)
        {
            cancellation.ThrowIfCancellationRequested();
            if (!schedule.Evaluate(parameters, setpoint, holding))
            {
                throw NotHeld(nominal.At(parameters));
            }
        }

        // A dip is wide beside the place where it reaches zero, so fewer samples find it.
        double[][] few = samples[..(Samples / 8)];
        return [.. Enumerable.Range(0, nominal.M).Select(j => LostEffect(nominal, j, few, cancellation)).OfType<string>()];
    }

    private static ProblemException NotHeld(Plant plant)
    {
        try
        {
            Equilibrium.CheckHolding(plant, plant.Law.Holding);
            return ParameterRange.Blame(plant, new("setpoint", "No input within the limits holds the set-point."));
        }
        catch (ProblemException fault)
        {
            return ParameterRange.Blame(plant, fault);
        }
    }

    private static string? LostEffect(Plant nominal, int input, double[][] samples, CancellationToken cancellation)
    {
        double EffectAt(double[] parameters)
        {
            cancellation.ThrowIfCancellationRequested();
            return Effect(nominal, input, parameters);
        }

        double[] effects = [.. samples.Select(parameters => EffectAt(parameters).OrInfinity())];
        double median = effects.Order().ElementAt(effects.Length / 2);
        if (!(effects.Min() < Dip * median))
        {
            return null;
        }

        Box range = ParameterRange.Of(nominal.Problem);
        double[] start = samples[Array.IndexOf(effects, effects.Min())];
        double[] weakest = CompassSearch.Minimize(EffectAt, start, range.Lower.ToArray(), range.Upper.ToArray());
        if (!(EffectAt(weakest) < NoEffect * median))
        {
            return null;
        }

        IEnumerable<string> values = nominal.Problem.RuntimeParameters
            .Zip(weakest, (each, value) => ModelRegion.Describe(each.Name, value, each.Upper - each.Lower));
        return $"At {string.Join(", ", values)}, within the run-time range, the input {nominal.Problem.InputNames[input]} "
            + "has no effect at the set-point: the slope of the dynamics by it is zero. "
            + "Near there the loop may settle slowly, or keep an offset.";
    }

    // The largest slope of a rate by the input at the set-point, in half-widths of the domain.
    private static double Effect(Plant nominal, int input, double[] parameters)
    {
        // A share of the input's unit, far below the dip that is looked for.
        const double DifferenceStep = 1e-7;
        double[] setpoint = new double[nominal.N];
        double[] holding = new double[nominal.M];
        if (!nominal.Schedule!.Evaluate(parameters, setpoint, holding))
        {
            return double.NaN;
        }

        double step = DifferenceStep * Equilibrium.InputUnits(nominal.Problem, holding)[input];
        void Rate(ReadOnlySpan<double> u, Span<double> rate) => nominal.Model.Rate(setpoint, u, parameters, rate);
        double[] slopes = FiniteDifferences.Central(Rate, nominal.N, holding, input, step).Values;
        return Spans.MaxAbs([.. slopes.Zip(nominal.HalfWidths, (slope, width) => slope / width)]);
    }
}
