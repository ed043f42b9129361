using System.Runtime.InteropServices;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>
/// Searches for starts from which a law fails, by moving those of its worst runs that still succeed. A failure that no
/// sample meets is mostly surrounded by runs that cost much, take long, go far, or come near a limit or a singularity.
/// </summary>
/// <param name="run">Runs the law from many starts.</param>
/// <param name="extent">The starts stay within this multiple of the domain.</param>
/// <param name="seed">The seed.</param>
internal sealed class WorstCaseSearch(Func<Start[], LoopRun[]> run, double extent, int seed)
{
    private const int Generations = 8;

    // The worst runs of each generation, by each measure, have so many moved copies each.
    private const int ChildrenPerParent = 4;

    private readonly RandomMoves moves = new(extent, seed);

    /// <summary>Makes about so many runs, and returns them all.</summary>
    public Trial[] From(IEnumerable<Trial> known, int runs)
    {
        Trial[] sound = [.. known.Where(trial => trial.Run.Succeeded)];
        if (sound.Length == 0)
        {
            return [];
        }

        Func<Trial, double>[] measures = [.. Measures(sound)];
        int parents = Math.Max(1, runs / (Generations * ChildrenPerParent * measures.Length));
        List<Trial> tried = [];
        foreach (Func<Trial, double> badness in measures)
        {
            Trial[] worst = [.. sound.OrderByDescending(badness).Take(parents)];
            for (int generation = 0; generation < Generations; generation++)
            {
                tried.AddRange(Climb(worst, badness));
            }
        }

        return [.. tried];
    }

    // How far a run goes beyond the domain, where the law has seen least.
    private static double Excursion(Trial trial)
    {
        Plant plant = trial.Start.Plant;
        double[] offsets = plant.Offsets(CollectionsMarshal.AsSpan(trial.Run.Path));
        double furthest = 0;
        for (int first = 0; first < offsets.Length; first += plant.N)
        {
            furthest = Math.Max(furthest, plant.DistanceOutside(offsets.AsSpan(first, plant.N)));
        }

        return furthest;
    }

    private static IEnumerable<Func<Trial, double>> Measures(Trial[] known)
    {
        yield return trial => trial.Run.Cost;
        yield return trial => trial.Run.Time;
        yield return Excursion;
        yield return trial => trial.CostOverLqrValue;
        if (known.Any(trial => trial.Run.SingularityExcess > 0))
        {
            yield return trial => trial.Run.SingularityExcess;
        }

        if (known[0].Start.Plant.Limits.Any)
        {
            yield return trial => trial.Run.LimitExcess > trial.Run.StartExcess ? trial.Run.LimitExcess : double.MinValue;
        }
    }

    // Each parent gives way only to a worse child of its own, so that the search stays spread over many places.
    private Trial[] Climb(Trial[] parents, Func<Trial, double> badness)
    {
        Start[] starts = [.. parents.SelectMany(parent => Enumerable.Repeat(parent.Start, ChildrenPerParent)).Select(moves.From)];
        Trial[] children = Trial.Of(starts, Origin.Search, run(starts));
        for (int k = 0; k < children.Length; k++)
        {
            ref Trial parent = ref parents[k / ChildrenPerParent];
            if (children[k].Run.Succeeded && badness(children[k]) > badness(parent))
            {
                parent = children[k];
            }
        }

        return children;
    }
}
