using RkhsPi.Support;

namespace RkhsPi.Problems;

/// <summary>Refuses a limit that the set-point breaks, or whose formula is not defined all over the domain.</summary>
internal static class LimitChecks
{
    // A formula may differ by this share of its size from rounding alone.
    private const double Rounding = 1e-9;

    /// <param name="plant">The plant.</param>
    /// <param name="states">States of its domain.</param>
    public static void Check(Plant plant, double[][] states)
    {
        if (!plant.Limits.Any)
        {
            return;
        }

        foreach (double[] state in states)
        {
            double[] values = plant.Limits.Values(state, plant.Law.Holding);
            CheckFinite(plant, state, values);
            CheckPeriodic(plant, state, values);
        }

        CheckSetpoint(plant);
    }

    private static void CheckSetpoint(Plant plant)
    {
        foreach ((Limit limit, double distance) in plant.Limits.All.Zip(plant.Limits.Distances))
        {
            if (distance > 0 || (limit.IsTouched && distance >= -Rounding * limit.TouchedSpan))
            {
                continue;
            }

            string subject = limit.Kind == LimitKind.State ? "The set-point" : "The set-point with its holding input";
            string place = distance == 0 ? "on" : Invariant($"{-distance:G4} beyond");
            throw new ProblemException(limit.Key, $"{subject} lies {place} the limit {Shown(limit)}. It must lie inside.");
        }
    }

    private static void CheckFinite(Plant plant, double[] state, double[] values)
    {
        if (Array.FindIndex(values, value => !double.IsFinite(value)) is int k and >= 0)
        {
            Limit limit = plant.Limits.All[k];
            throw new ProblemException(limit.Key, $"The limit {Shown(limit)} {ModelChecks.NotFiniteAt(plant, state)}");
        }
    }

    private static void CheckPeriodic(Plant plant, double[] state, double[] values)
    {
        foreach (int angle in plant.Problem.PeriodicStates)
        {
            double[] turned = [.. state];
            turned[angle] += Math.Tau;
            double[] after = plant.Limits.Values(turned, plant.Law.Holding);
            double Size(int k) => Math.Abs(values[k]) + Math.Abs(plant.Limits.Distances[k]);
            bool Repeats(int k) => Math.Abs(after[k] - values[k]) <= Rounding * Size(k);
            if (plant.Limits.All.Where((_, k) => !Repeats(k)).FirstOrDefault() is { } limit)
            {
                string name = plant.Problem.StateNames[angle];
                string fault = $"{name} is periodic, but the limit {Shown(limit)} differs from one turn to the next.";
                throw new ProblemException(limit.Key, $"{fault} Take {name} out of periodic, or limit its sine or cosine.");
            }
        }
    }

    private static string Shown(Limit limit) => Spelling.Printable(limit.Label);
}
