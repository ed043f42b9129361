using RkhsPi.Support;

namespace RkhsPi.Problems;

/// <summary>
/// Checks that the dynamics repeat with each turn of a periodic state. The model is only ever run within half a turn of
/// the set-point, so otherwise a controller would be verified on another plant than the user's. The cost need not repeat.
/// </summary>
internal static class Periodicity
{
    // Their angles are about a tenth of a degree apart.
    private const int Samples = 4096;

    // A rate may differ by this share of its size from rounding alone. A delegate may compute in single precision.
    private const double FormulaRounding = 1e-9;
    private const double DelegateRounding = 1e-5;

    /// <summary>The sentence that names a state in which the dynamics do not repeat, or null if there is none.</summary>
    public static string? Fault(Plant plant) => Find(plant)?.Message;

    /// <exception cref="ProblemException">The dynamics do not repeat.</exception>
    public static void Check(Plant plant)
    {
        if (Find(plant) is { } fault)
        {
            throw fault;
        }
    }

    private static ProblemException? Find(Plant plant)
    {
        int[] angles = [.. Enumerable.Range(0, plant.N).Where(i => plant.Periodic[i])];
        if (angles.Length == 0)
        {
            return null;
        }

        ModelRegion region = ModelRegion.Driven(plant);
        double[] typical = ModelRegion.Held(plant).TypicalRates();
        double rounding = plant.Problem.Formulas is null ? DelegateRounding : FormulaRounding;
        double[] point = new double[region.Lower.Length];
        double[] rate = new double[plant.N];
        double[] turned = new double[plant.N];
        for (int k = 0; k < Samples; k++)
        {
            // The angles take turns, and each goes both ways. A run may leave a narrow domain, so the whole circle counts.
            int angle = angles[k / 2 % angles.Length];
            double turn = k % 2 == 0 ? Math.Tau : -Math.Tau;
            double at = plant.Setpoint[angle] + Math.Tau * ((k + 0.5) / Samples - 0.5);
            region.Points.Write(k, point);
            if (!TryRate(region, point, angle, at, rate) || !TryRate(region, point, angle, at + turn, turned))
            {
                continue;
            }

            for (int i = 0; i < plant.N; i++)
            {
                double allowed = rounding * (typical[i] + Math.Abs(rate[i]));
                if (double.IsFinite(rate[i]) && !(Math.Abs(turned[i] - rate[i]) <= allowed))
                {
                    return Describe(plant, angle, i, turned[i] - rate[i], at, at + turn);
                }
            }
        }

        return null;
    }

    private static bool TryRate(ModelRegion region, double[] point, int angle, double at, double[] rate)
    {
        point[angle] = at;
        try
        {
            region.Rate(point, rate);
            return true;
        }
        catch (Exception fault) when (fault is not OperationCanceledException)
        {
            // A delegate that throws beyond its domain, such as a table over one turn, describes no other plant there.
            return false;
        }
    }

    private static ProblemException Describe(Plant plant, int angle, int state, double change, double from, double to)
    {
        string name = plant.Problem.StateNames[angle];
        string moved = plant.Problem.StateNames[state];
        string? text = plant.Problem.Formulas?.Text.Dynamics[state];
        string formula = text is null ? "" : $", {Spelling.Quote(text)},";
        string how = double.IsFinite(change) ? Invariant($"changes by {change:G3}") : "ceases to be finite";
        string fault = $"{name} is periodic, but the derivative of {moved}{formula} differs from one turn to the next: "
            + Invariant($"it {how} from {name} = {from:G4} to {to:G4}.");
        string remedy = text is null
            ? $"Take {name} out of PeriodicStates, or wrap it in the model if the angle within one turn is meant."
            : $"Take {name} out of periodic, or write wrap({name}) where the angle within one turn is meant.";
        return new ProblemException("dynamics." + moved, $"{fault} {remedy}");
    }
}
