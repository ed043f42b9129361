using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Trajectories;

/// <summary>
/// Makes a first guess of a path by running a feedback law. A detour first pushes with random inputs, so that the
/// optimizer may find another route than the law's.
/// </summary>
internal sealed class GuidedRun(PackPlant plant, TimeGrid grid, TimeScales scales)
{
    // A run ends when LQR's value has fallen to this share of that at its start.
    private const double Remaining = 1e-3;

    // A run that gets this many half-widths away is of no use beyond that point.
    private const double Astray = 30;

    // A detour pushes for up to this share of the time that a trajectory is expected to take, in up to so many pushes.
    private const double DetourShare = 0.6;
    private const int MostPushes = 4;

    private readonly AlignedArray<Pack> state = new(plant.N);
    private readonly AlignedArray<Pack> next = new(plant.N);
    private readonly AlignedArray<Pack> input = new(plant.M);
    private readonly AlignedArray<Pack> pushes = new(plant.M);
    private Pack detourEnd;
    private Pack pushLength;
    private Pack pushEnd;

    /// <summary>Fills the optimizer's path, for no longer than the given number of steps.</summary>
    /// <param name="optimizer">The optimizer.</param>
    /// <param name="start">The start.</param>
    /// <param name="guide">The law.</param>
    /// <param name="mostSteps">The most steps.</param>
    /// <param name="detour">The source of random inputs and the time that a trajectory takes, or null for no detour.</param>
    public void Fill(IterativeLqr optimizer, ReadOnlySpan<Pack> start, Guide guide, int mostSteps, (Random Random, Pack Duration)? detour)
    {
        PackPath path = optimizer.Path;
        path.Resize(mostSteps);
        PlanDetour(detour);
        Packs.Copy(start, state);
        Packs.Copy(start, path.States[0]);
        Pack goal = Remaining * plant.LqrValue(start);
        Pack alive = Pack.AllBitsSet;
        double time = 0;
        int node = 0;
        while (node < mostSteps)
        {
            NewPushes(detour?.Random, time);
            Advance(path, node, guide, alive, pushing: Packs.Below(Packs.Of(time), detourEnd));
            time += grid.Step(node);
            node++;
            alive &= Packs.Below(plant.Distance(state), Packs.Of(Astray));
            RestAtSetpoint(path, node, ~alive);
            if (grid.Decides(node) && !Packs.Any(alive & Packs.Below(goal, plant.LqrValue(state))))
            {
                break;
            }
        }

        optimizer.Resize(node);
    }

    private void PlanDetour((Random Random, Pack Duration)? detour)
    {
        detourEnd = Pack.Zero;
        pushEnd = Pack.Zero;
        for (int lane = 0; detour is var (random, duration) && lane < Packs.Lanes; lane++)
        {
            double length = DetourShare * duration[lane] * random.NextDouble();
            Packs.Lane(ref detourEnd, lane) = length;
            Packs.Lane(ref pushLength, lane) = 2 * length / random.Next(1, MostPushes + 1);
        }
    }

    // Optimal inputs that change the route are mostly at a limit, so half of the pushes are too.
    private void NewPushes(Random? random, double time)
    {
        InputLaw limits = plant.Nominal.Law;
        for (int lane = 0; random is not null && lane < Packs.Lanes; lane++)
        {
            if (time < pushEnd[lane] || time >= detourEnd[lane])
            {
                continue;
            }

            Packs.Lane(ref pushEnd, lane) = time + pushLength[lane] * random.NextDouble();
            for (int j = 0; j < plant.M; j++)
            {
                double push = plant.Holding[j][lane] + scales.InputSizes[j] * (4 * random.NextDouble() - 2);
                Packs.Lane(ref pushes[j], lane) = Math.Clamp(push, limits.Lower[j], limits.Upper[j]);
            }
        }
    }

    // A law may be unstable at the grid's long steps, so it runs at its own, and the path takes its mean input.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Advance(PackPath path, int node, Guide guide, Pack alive, Pack pushing)
    {
        double step = grid.Step(node);
        int parts = (int)Math.Ceiling(step / Math.Max(scales.LoopStep, grid.SampleTime) - 1e-9);
        Span<Pack> mean = path.Inputs[node];
        Span<Pack> halfway = path.Halfway[node];
        mean.Clear();
        for (int part = 0; part < parts; part++)
        {
            if (grid.Decides(node))
            {
                plant.Ask(guide, alive & ~pushing, state, input);
                Packs.CopyWhere(pushing, pushes, input);
            }

            plant.Step(state, input, step / parts, halfway, next);
            Packs.Copy(next, state);
            Packs.AddScaled(mean, Packs.Of(1.0 / parts), input, mean);
        }

        Packs.Copy(state, path.States[node + 1]);
        for (int i = 0; i < halfway.Length; i++)
        {
            halfway[i] = (path.States[node][i] + state[i]) / 2;
        }
    }

    private void RestAtSetpoint(PackPath path, int node, Pack lanes)
    {
        if (Packs.Any(lanes))
        {
            Packs.CopyWhere(lanes, plant.Setpoint, state);
            Packs.CopyWhere(lanes, plant.Holding, input);
            Packs.CopyWhere(lanes, plant.Setpoint, path.States[node]);
            Packs.CopyWhere(lanes, plant.Setpoint, path.Halfway[node - 1]);
            Packs.CopyWhere(lanes, plant.Holding, path.Inputs[node - 1]);
        }
    }
}
