using RkhsPi.Problems;

namespace RkhsPi.Cli;

/// <summary>Chooses the two states in whose plane a start's nearest neighbor most often shares its outcome.</summary>
internal static class SeparatingStates
{
    private const int MostStarts = 400;

    // Of more states, only the pairs among those that do best alone are tried.
    private const int MostStates = 8;

    public static (int Across, int? Up) Of(Plant plant, (double[] State, int Outcome)[] starts)
    {
        (double[] State, int Outcome)[] some = [.. starts.Where((_, k) => k % (1 + starts.Length / MostStarts) == 0)];
        int Agreements(int first, int second)
        {
            double Apart(int a, int b, int i) => Math.Pow((some[a].State[i] - some[b].State[i]) / plant.HalfWidths[i], 2);
            int Nearest(int a) => Enumerable.Range(0, some.Length)
                .MinBy(b => a == b ? double.PositiveInfinity : Apart(a, b, first) + Apart(a, b, second));
            return Enumerable.Range(0, some.Length).Count(a => some[Nearest(a)].Outcome == some[a].Outcome);
        }

        int[] all = [.. Enumerable.Range(0, plant.N)];
        int[] states = plant.N <= MostStates ? all : [.. all.OrderByDescending(i => Agreements(i, i)).Take(MostStates).Order()];
        IEnumerable<(int, int)> pairs = from first in states from second in states where first < second select (first, second);
        return plant.N == 1 ? (0, null) : pairs.MaxBy(pair => Agreements(pair.Item1, pair.Item2));
    }
}
