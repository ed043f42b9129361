using RkhsPi.Analysis;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// The optimal trajectory from one state, by Pontryagin's conditions with the Riccati terminal cost. It shares nothing
/// with the kernel method but the model, so it is an independent check of a controller.
/// </summary>
public sealed class OpenLoopSolver
{
    private readonly Plant plant;
    private readonly PontryaginSystem system;
    private readonly Collocation collocation;

    private OpenLoopSolver(Plant plant, CancellationToken cancellation)
    {
        (this.plant, system) = (plant, new(plant));
        collocation = new(system, cancellation);
    }

    /// <summary>Solves from a state.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="start">The first state.</param>
    /// <param name="tolerance">The relative accuracy of the value. The default is 1e-8, or 1e-6 with input limits.</param>
    /// <param name="cancellation">Cancels the solve.</param>
    public static OpenLoopSolution Solve(ControlProblem problem, ReadOnlySpan<double> start, double? tolerance = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        Plant plant = problem.Plant;
        Guard.Length(start, plant.N);
        Guard.Finite(start);
        return new OpenLoopSolver(plant, cancellation).Solve(
            [.. plant.Offsets(start).Select((offset, i) => offset / plant.HalfWidths[i])], Guard.Positive(tolerance ?? (plant.Law.HasLimits ? 1e-6 : 1e-8), nameof(tolerance)));
    }

    private OpenLoopSolution Solve(double[] start, double tolerance)
    {
        if (Approach(start) is not { } mesh)
        {
            return new(OpenLoopStatus.NoSolution, double.PositiveInfinity, []);
        }

        // Kinks from the limits make convergence erratic, so there one small change may be luck.
        bool settled = Settle(ref mesh, start, Lengthen, tolerance / 10, 1) && Settle(ref mesh, start, collocation.Bisect, tolerance, plant.Law.HasLimits ? 2 : 1);
        double[] costs = collocation.Evaluate(mesh).Costs, rate = new double[system.Size];
        return new(settled ? OpenLoopStatus.Converged : OpenLoopStatus.NotSettled, Value(mesh), [.. mesh.Values.Chunk(system.Size).Select((y, k) =>
        {
            double[] input = new double[plant.M];
            system.Rate(y, rate, input);
            return new TrajectoryPoint(mesh.Times[k], system.State(y), input, costs[k]);
        })]);
    }

    private MeshFunction FirstMesh(double[] start)
    {
        MeshFunction mesh = Extend(new([0], new double[system.Size]), 6 / plant.Linear.DecayRate);

        // Far out, the plant can move much faster than its linearisation, so the first interval is graded to match.
        double[] rate = new double[system.Size];
        system.Rate([.. start, .. new double[plant.N]], rate, new double[plant.M]);
        double quickest = Math.Max(0.05 * Spans.MaxAbs(start) / Spans.MaxAbs(rate.AsSpan(0, plant.N)), 1e-6 * mesh.Times[1]);
        List<double> times = [.. mesh.Times];
        for (int k = 1; k < times.Count; k++)
        {
            double longest = Math.Max(quickest, 0.3 * times[k - 1]);
            if (times[k] - times[k - 1] > 1.5 * longest)
            {
                times.Insert(k, times[k - 1] + longest);
            }
        }

        return new([.. times], new double[times.Count * system.Size]);
    }

    // Continuation: the start moves out from the set-point, and each solution is the guess for the next.
    private MeshFunction? Approach(double[] start)
    {
        MeshFunction mesh = FirstMesh(start);
        (double reached, double stride, int refinements) = (0, 1, 0);
        for (int attempt = 0; reached < 1; attempt++)
        {
            double goal = Math.Min(1, reached + stride), stretch = reached == 0 ? 0 : goal / reached;
            double[] from = [.. start.Select(z => goal * z)];
            MeshFunction? next = collocation.Solve(mesh with { Values = [.. mesh.Values.Select(y => stretch * y)] }, from);
            while (next is not null && Spans.MaxAbs(next.Values.AsSpan(^system.Size..^plant.N)) > 0.02 * Spans.MaxAbs(from))
            {
                next = next.Times[^1] < 300 / plant.Linear.DecayRate ? Resolve(Lengthen(next), from) : null;
            }

            if (next is not null)
            {
                (mesh, stride, reached) = (next, 2 * (goal - reached), goal);
            }
            else if ((stride = (goal - reached) / 2) < 0.02 && refinements < 2)
            {
                // The mesh was laid out for the linearisation, and may be too coarse this far out.
                (mesh, refinements) = (Resolve(collocation.Bisect(mesh), [.. start.Select(z => reached * z)]) ?? mesh, refinements + 1);
            }
            else if (stride < 1e-3 || attempt > 200)
            {
                return null;
            }
        }

        return mesh;
    }

    private bool Settle(ref MeshFunction mesh, double[] start, Func<MeshFunction, MeshFunction> improve, double tolerance, int confirmations)
    {
        double value = Value(mesh);
        for (int calm = 0; calm < confirmations;)
        {
            if (Resolve(improve(mesh), start) is not { } next)
            {
                return false;
            }

            double nextValue = Value(next);
            calm = Math.Abs(nextValue - value) <= tolerance * Math.Abs(nextValue) ? calm + 1 : 0;
            (mesh, value) = (next, nextValue);
        }

        return true;
    }

    private MeshFunction? Resolve(MeshFunction guess, double[] start) => guess.Times.Length <= collocation.MaxIntervals ? collocation.Solve(guess, start) : null;

    private double Value(MeshFunction mesh) =>
        collocation.Evaluate(mesh).Costs[^1] + plant.Linear.Law.Value([.. plant.HalfWidths.Select((width, i) => width * mesh.Values[^(system.Size - i)])]);

    private MeshFunction Lengthen(MeshFunction mesh) => Extend(mesh, 1.5 * mesh.Times[^1]);

    // Each pole asks for short steps until it has decayed. New nodes continue the last one at the slowest decay.
    private MeshFunction Extend(MeshFunction mesh, double horizon)
    {
        (List<double> times, List<double> values, double[] last) = ([.. mesh.Times], [.. mesh.Values], mesh.Values[^system.Size..]);
        double decay = plant.Linear.DecayRate, shortest = 4 * horizon / collocation.MaxIntervals;
        while (times[^1] < horizon)
        {
            double time = times[^1], step = plant.Linear.Poles.Min(pole => 0.4 * Math.Exp(-pole.Real * Math.Min(time, 5 / decay) / 5) / pole.Magnitude);
            times.Add(time + Math.Max(step, Math.Min(shortest, time / 10)));
            double fraction = Math.Exp(-decay * (times[^1] - mesh.Times[^1]));
            values.AddRange(last.Select(y => fraction * y));
        }

        return new([.. times], [.. values]);
    }
}
