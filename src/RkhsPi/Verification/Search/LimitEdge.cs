using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>
/// Finds starts from which a law only just passes a limit. They lie on the edge of the set that it saves, so if any
/// feasible start is lost, one of these is. Of the sampled starts that pass a limit, nearly all are hopeless.
/// </summary>
internal static class LimitEdge
{
    private const int Bisections = 6;

    // Each failure is paired with the nearest of so many successes, so that the line between them keeps to their face.
    private const int MostPartners = 512;

    /// <summary>Bisects between starts whose runs pass a limit by more than some excess, and ones that succeed.</summary>
    /// <param name="known">Sampled trials. The first that serve are used.</param>
    /// <param name="most">How many to return at most.</param>
    /// <param name="excess">The excess that all of those pass.</param>
    /// <param name="run">Runs the law from many starts.</param>
    /// <returns>Those trials, and for each line the last one that failed short of that excess.</returns>
    public static (Trial[] Beyond, Trial[] Failed) From(
        IReadOnlyList<Trial> known, int most, double excess, Func<Start[], LoopRun[]> run)
    {
        bool Passes(Trial trial) => trial.Run.LimitExcess > excess;
        Trial[] outer = [.. known.Where(trial => Passes(trial) && trial.Run.StartExcess <= 0).Take(most)];
        double[][] sound = [.. known.Where(trial => trial.Run.Succeeded).Take(MostPartners).Select(trial => trial.Start.State)];
        Start[] inner = [.. outer.Select(trial => Nearest(trial.Start, sound))];
        Dictionary<int, Trial> failed = [];
        for (int bisection = 0; bisection < Bisections; bisection++)
        {
            Start[] middles = [.. inner.Zip(outer, (first, second) => first.Toward(second.Start, 0.5))];
            foreach ((int k, Trial middle) in Trial.Of(middles, Origin.Search, run(middles)).Index())
            {
                (inner[k], outer[k]) = Passes(middle) ? (inner[k], middle) : (middle.Start, outer[k]);
                if (!Passes(middle) && !middle.Run.Succeeded)
                {
                    failed[k] = middle;
                }
            }
        }

        // A line can cross an obstacle, and end on its wall.
        return ([.. outer.Where(trial => trial.Origin == Origin.Search && trial.Run.StartExcess <= 0)], [.. failed.Values]);
    }

    private static Start Nearest(Start start, double[][] states)
    {
        Plant plant = start.Plant;
        double SquaredDistance(double[] state)
        {
            double sum = 0;
            for (int i = 0; i < state.Length; i++)
            {
                double distance = (state[i] - start.State[i]) / plant.HalfWidths[i];
                sum += distance * distance;
            }

            return sum;
        }

        return start with { State = states.Append(plant.Setpoint).MinBy(SquaredDistance)! };
    }
}
