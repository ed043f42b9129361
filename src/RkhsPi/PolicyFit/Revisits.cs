using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>Chooses new starts where a law went wrong.</summary>
internal sealed class Revisits(NaturalUnits units, Random random)
{
    // A run's states are revisited in proportion to its excess cost over the mean excess, within these bounds.
    private const double LeastChance = 0.5;
    private const double MostChance = 20;

    // A good law keeps to a thin set of states, as along a state limit, and says nothing of the way back to it.
    // So each revisit is moved by up to this share of each state's usual size.
    private const double Jitter = 0.3;

    // move ∝ min(1, JitterReach × distance from the set-point), so that small starts stay small.
    private const double JitterReach = 3;

    // A lost run's states more than this many half-widths outside the domain teach nothing about the domain.
    private const double FarthestVisit = 5;

    // A start from which the law fails gets up to so many neighbours, or it would drown among the rest.
    private const int Neighbours = 7;

    /// <summary>The starts themselves, and then neighbours of each in turn.</summary>
    public Start[] Around(Start[] starts, int most)
    {
        IEnumerable<Start> neighbours = Enumerable.Repeat(starts, Neighbours).SelectMany(all => all).Select(Jittered);
        return [.. starts.Concat(neighbours).Take(most)];
    }

    /// <summary>The same with nearer neighbours, and just so many in all.</summary>
    public Start[] CloseAround(Start[] starts, int count)
    {
        Start Neighbour(Start start) => start.Toward(Jittered(start), random.NextDouble());
        IEnumerable<Start> neighbours = Enumerable.Range(0, count).Select(k => Neighbour(starts[k % starts.Length]));
        return [.. starts.Concat(neighbours).Take(count)];
    }

    /// <summary>Up to so many states from along the runs, in random order, and mostly from the worst runs.</summary>
    public Start[] Along(RunComparison[] pairs, int count)
    {
        RunComparison[] feasible = [.. pairs.Where(pair => pair.Optimal.IsFeasible)];
        double meanExcess = feasible.Where(pair => pair.Run.Succeeded).Select(Excess).DefaultIfEmpty().Average();
        List<Start> visits = [];
        List<double> chances = [];
        foreach (RunComparison pair in feasible)
        {
            Plant plant = pair.Start.Plant;
            bool IsNear(double[] state) => plant.DistanceOutside(plant.Offsets(state)) < FarthestVisit;
            foreach (double[] state in pair.Run.Path.Chunk(plant.N).Where(IsNear))
            {
                visits.Add(new Start(plant, state));
                chances.Add(Chance(pair, meanExcess));
            }
        }

        IEnumerable<int> drawn = WeightedDraw.Indices([.. chances], count, random).Distinct();
        Start[] starts = [.. drawn.Select(k => Jittered(visits[k]))];
        random.Shuffle(starts);
        return starts;
    }

    // Between the absolute excess and the relative one, so that small starts count too.
    private static double Excess(RunComparison pair) =>
        (pair.Run.Cost - pair.LeastCost) / Math.Sqrt(pair.Optimal.Cost + double.Epsilon);

    private static double Chance(RunComparison pair, double meanExcess)
    {
        if (!pair.Run.Succeeded || pair.GrazesNeedlessly || pair.Run.NearsSingularity)
        {
            return MostChance;
        }

        return Math.Min(LeastChance + Excess(pair) / (meanExcess + double.Epsilon), MostChance);
    }

    private Start Jittered(Start start)
    {
        Plant plant = start.Plant;
        double distance = plant.Offsets(start.State).Select((each, i) => Math.Abs(each) / units.Features[i]).Max();
        double size = Jitter * random.NextDouble() * Math.Min(1, JitterReach * distance);
        double Moved(double at, int i)
        {
            double unit = Math.Min(units.Features[i], plant.HalfWidths[i]);
            double moved = at + size * unit * (2 * random.NextDouble() - 1);
            return Math.Clamp(moved, plant.Limits.Lower[i], plant.Limits.Upper[i]);
        }

        return start with { State = [.. start.State.Select(Moved)] };
    }
}
