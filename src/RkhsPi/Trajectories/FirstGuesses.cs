using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Trajectories;

/// <summary>Fills an optimizer's path with a first guess, which decides the route that it finds.</summary>
internal sealed class FirstGuesses(PackPlant plant, TimeGrid grid, TimeScales scales, IterativeLqr optimizer)
{
    // A run that gets this many half-widths away is of no use beyond that point.
    private const double Astray = 30;

    private readonly PackPath path = optimizer.Path;
    private readonly AlignedArray<Pack> state = new(plant.N);
    private readonly AlignedArray<Pack> next = new(plant.N);
    private readonly AlignedArray<Pack> input = new(plant.M);

    /// <summary>A path that rests at the set-point. Tracking it gives LQR's run.</summary>
    public void Rest(int steps)
    {
        optimizer.Resize(0);
        optimizer.Extend(steps);
    }

    /// <summary>
    /// A law's own run, until LQR's value has fallen to a share of that at the start, or for so many steps.
    /// </summary>
    public void Follow(ReadOnlySpan<Pack> start, ControlLaw guide, double remaining, int mostSteps)
    {
        Begin(start, mostSteps);
        Pack goal = remaining * plant.LqrValue(start);
        Pack alive = Pack.AllBitsSet;
        int node = 0;
        do
        {
            alive = Advance(node, guide, alive);
            node++;
        }
        while (node < mostSteps && (!grid.Decides(node) || Packs.Any(alive & Packs.Below(goal, plant.LqrValue(state)))));

        optimizer.Resize(node);
    }

    /// <summary>A run under a few random pushes.</summary>
    public void RandomPushes(ReadOnlySpan<Pack> start, int steps, Random random)
    {
        Begin(start, steps);
        Span<int> nextPush = stackalloc int[Packs.Lanes];
        Pack alive = Pack.AllBitsSet;
        for (int node = 0; node < steps; node++)
        {
            for (int lane = 0; lane < Packs.Lanes && grid.Decides(node); lane++)
            {
                if (node >= nextPush[lane])
                {
                    Push(lane, random);
                    nextPush[lane] = node + 1 + random.Next(steps);
                }
            }

            alive = Advance(node, null, alive);
        }
    }

    private void Begin(ReadOnlySpan<Pack> start, int steps)
    {
        optimizer.Resize(steps);
        Packs.Copy(start, state);
        Packs.Copy(start, path.States[0]);
    }

    // Optimal inputs that change the route are mostly at a limit, so half of the pushes are too.
    private void Push(int lane, Random random)
    {
        InputLaw limits = plant.Nominal.Law;
        for (int j = 0; j < plant.M; j++)
        {
            double push = plant.Holding[j][lane] + scales.InputSizes[j] * (4 * random.NextDouble() - 2);
            Packs.Lane(ref input[j], lane) = Math.Clamp(push, limits.Lower[j], limits.Upper[j]);
        }
    }

    // Takes one step of the grid, and returns the lanes that have not gone astray. A law may be unstable at the grid's
    // long steps, so it runs at its own, and the path takes its mean input.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Pack Advance(int node, ControlLaw? guide, Pack alive)
    {
        double step = grid.Step(node);
        int parts = guide is null ? 1 : (int)Math.Ceiling(step / Math.Max(scales.LoopStep, grid.SampleTime) - 1e-9);
        Span<Pack> mean = path.Inputs[node];
        Span<Pack> halfway = path.Halfway[node];
        optimizer.CountGuess(parts, asksLaw: guide is not null);
        mean.Clear();
        for (int part = 0; part < parts; part++)
        {
            if (guide is not null && grid.Decides(node))
            {
                plant.Ask(guide, alive, state, input);
            }

            plant.Step(state, input, step / parts, halfway, next);
            Packs.Copy(next, state);
            Packs.AddScaled(mean, Packs.Of(1.0 / parts), input, mean);
        }

        for (int i = 0; i < halfway.Length; i++)
        {
            halfway[i] = (path.States[node][i] + state[i]) / 2;
        }

        alive &= Packs.Below(plant.Distance(state), Packs.Of(Astray));
        if (Packs.Any(~alive))
        {
            Packs.CopyWhere(~alive, plant.Setpoint, state);
            Packs.CopyWhere(~alive, plant.Setpoint, halfway);
            Packs.CopyWhere(~alive, plant.Holding, mean);
        }

        Packs.Copy(state, path.States[node + 1]);
        return alive;
    }
}
