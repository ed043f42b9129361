using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>Chooses the samples that the law learns from an optimal trajectory. It may be used from any thread.</summary>
internal sealed class SamplePicker(BatchedPlant batched, LocalLaw local)
{
    // A trajectory that passes a limit by less than this still teaches the way back.
    private const double UsefulExcess = 0.03;

    // The fast states of a stiff plant are off their steady values only at a trajectory's start. That sample is repeated,
    // to this share of the others, or the law would be free to make those states unstable.
    private const double StiffStartShare = 0.2;

    // The optimizer stops when the whole cost stands still, so a tail with less than this share of it is still the
    // first guess. Learning from that would repeat the law's own errors. Small starts and revisits cover that ground.
    private const double ReliableShare = 0.01;

    /// <summary>The first input, and others spread evenly over time, as a law's errors cost per unit of time.</summary>
    public Sample[] Spread(Plant plant, OptimalTrajectory trajectory, int count, Random random)
    {
        Decision[] decisions = Reliable(trajectory);
        if (decisions.Length == 0)
        {
            return [];
        }

        double[] chances = [.. decisions.Select(decision => decision.Duration)];
        IEnumerable<int> drawn = WeightedDraw.Indices(chances, count, random).Prepend(0).Distinct();
        int repeats = batched.Scales.IsStiff ? (int)(count * StiffStartShare) : 0;
        return [.. drawn.Concat(Enumerable.Repeat(0, repeats)).Select(k => SampleOf(plant, decisions[k]))];
    }

    /// <summary>So many samples from before some time. They are repeated if there are fewer, and so weigh more.</summary>
    public Sample[] Before(double time, Plant plant, OptimalTrajectory trajectory, int count)
    {
        List<Decision> early = [];
        double elapsed = 0;
        foreach (Decision decision in Reliable(trajectory).TakeWhile(_ => elapsed <= time))
        {
            early.Add(decision);
            elapsed += decision.Duration;
        }

        int taken = early.Count == 0 ? 0 : count;
        return [.. Enumerable.Range(0, taken).Select(k => SampleOf(plant, early[k * early.Count / count]))];
    }

    private Decision[] Reliable(OptimalTrajectory trajectory)
    {
        if (!trajectory.Arrives || trajectory.LimitExcess > UsefulExcess)
        {
            return [];
        }

        double least = Math.Max(ReliableShare * trajectory.Cost, batched.Region.SettledValue);
        return [.. trajectory.Decisions.TakeWhile((decision, k) => k == 0 || decision.CostToGo > least)];
    }

    private Sample SampleOf(Plant plant, Decision decision) =>
        Sample.Of(plant, local.Filter is { } filter ? FilteredTargets.For(filter.Model, plant, decision) : decision, local);
}
