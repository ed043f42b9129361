using RkhsPi.Numerics;
using RkhsPi.OpenLoop;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// The optimal trajectory from one state, by Pontryagin's conditions with the Riccati terminal cost. It shares nothing
/// with the kernel method but the model, so it is an independent check of a controller.
/// </summary>
public sealed class OpenLoopSolver
{
    private const double SmoothTolerance = 1e-8;
    private const double LimitedTolerance = 1e-6;

    // Horizons, in LQR's slowest time constants.
    private const double FirstHorizon = 6;
    private const double LongestHorizon = 300;
    private const double HorizonGrowth = 1.5;

    // A horizon is long enough for continuation if the trajectory ends within this share of its start's distance.
    private const double EndShare = 0.02;

    // Strides of the continuation, as shares of the way to the start. Below the first, the mesh is suspected.
    private const double ShortStride = 0.02;
    private const double ShortestStride = 1e-3;
    private const int MaxRefinements = 2;
    private const int MaxStrides = 200;

    private readonly Plant plant;
    private readonly PontryaginSystem system;
    private readonly Collocation collocation;

    private OpenLoopSolver(Plant plant, CancellationToken cancellation)
    {
        this.plant = plant;
        system = new(plant);
        collocation = new(system, cancellation);
    }

    /// <summary>Solves from a state.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="start">The first state.</param>
    /// <param name="tolerance">
    /// The relative accuracy of the value. The default is 1e-8, or 1e-6 with input limits.
    /// </param>
    /// <param name="cancellation">Cancels the solve.</param>
    /// <exception cref="ArgumentException">
    /// The problem has state limits, a sample time or run-time parameters, or is not given as f and g.
    /// </exception>
    public static OpenLoopSolution Solve(
        ControlProblem problem,
        ReadOnlySpan<double> start,
        double? tolerance = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        Plant plant = problem.Plant;
        CheckServes(plant);
        Guard.Length(start, plant.N);
        Guard.Finite(start);
        double accuracy = tolerance ?? (plant.Law.HasLimits ? LimitedTolerance : SmoothTolerance);
        Guard.Positive(accuracy, nameof(tolerance));

        double[] scaledStart = [.. plant.Offsets(start).Select((offset, i) => offset / plant.HalfWidths[i])];
        return new OpenLoopSolver(plant, cancellation).Solve(scaledStart, accuracy);
    }

    internal static void CheckServes(Plant plant)
    {
        if (plant.BeyondHjb is string feature)
        {
            throw new ArgumentException($"Pontryagin's open-loop solutions cannot serve a problem with {feature}.");
        }
    }

    private static double[] Scaled(double factor, double[] values) => [.. values.Select(value => factor * value)];

    private OpenLoopSolution Solve(double[] start, double tolerance)
    {
        if (Approach(start) is not { } mesh)
        {
            return new(OpenLoopStatus.NoSolution, double.PositiveInfinity, []);
        }

        // Kinks from the limits make convergence erratic, so there one small change may be luck.
        int confirmations = plant.Law.HasLimits ? 2 : 1;
        bool settled = Settle(ref mesh, start, Lengthen, tolerance / 10, 1)
            && Settle(ref mesh, start, collocation.Bisect, tolerance, confirmations);
        return new(settled ? OpenLoopStatus.Converged : OpenLoopStatus.NotSettled, Value(mesh), Points(mesh));
    }

    private TrajectoryPoint[] Points(MeshFunction mesh)
    {
        double[] costs = collocation.Evaluate(mesh).Costs;
        double[] rate = new double[system.Size];
        TrajectoryPoint[] points = new TrajectoryPoint[mesh.Times.Length];
        for (int k = 0; k < points.Length; k++)
        {
            ReadOnlySpan<double> y = mesh.Values.AsSpan(k * system.Size, system.Size);
            double[] input = new double[plant.M];
            system.Rate(y, rate, input);
            points[k] = new(mesh.Times[k], system.State(y), input, costs[k]);
        }

        return points;
    }

    private MeshFunction FirstMesh(double[] start)
    {
        MeshFunction mesh = Extend(new([0], new double[system.Size]), FirstHorizon / plant.Linear.DecayRate);

        // Far out, the plant can move much faster than its linearisation. So the first step moves it by a twentieth at
        // most, and the steps grow from there in proportion to the time.
        double[] rate = new double[system.Size];
        system.Rate([.. start, .. new double[plant.N]], rate, new double[plant.M]);
        double timeToMove = Spans.MaxAbs(start) / Spans.MaxAbs(rate.AsSpan(0, plant.N));
        double firstStep = Math.Max(0.05 * timeToMove, 1e-6 * mesh.Times[1]);

        List<double> times = [.. mesh.Times];
        for (int k = 1; k < times.Count; k++)
        {
            double longest = Math.Max(firstStep, 0.3 * times[k - 1]);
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
        double reached = 0;
        double stride = 1;
        int refinements = 0;
        for (int attempt = 0; reached < 1; attempt++)
        {
            double goal = Math.Min(1, reached + stride);
            double stretch = reached == 0 ? 0 : goal / reached;
            MeshFunction guess = mesh with { Values = Scaled(stretch, mesh.Values) };
            if (SolveToEnd(guess, Scaled(goal, start)) is { } solved)
            {
                mesh = solved;
                stride = 2 * (goal - reached);
                reached = goal;
                continue;
            }

            stride = (goal - reached) / 2;
            if (stride < ShortStride && refinements < MaxRefinements)
            {
                // The mesh was laid out for the linearisation, and may be too coarse this far out.
                mesh = Resolve(collocation.Bisect(mesh), Scaled(reached, start)) ?? mesh;
                refinements++;
            }
            else if (stride < ShortestStride || attempt > MaxStrides)
            {
                return null;
            }
        }

        return mesh;
    }

    // Solves, and lengthens the horizon until the trajectory ends near the set-point.
    private MeshFunction? SolveToEnd(MeshFunction guess, double[] start)
    {
        MeshFunction? mesh = collocation.Solve(guess, start);
        while (mesh is not null && Spans.MaxAbs(LastState(mesh)) > EndShare * Spans.MaxAbs(start))
        {
            bool canLengthen = mesh.Times[^1] < LongestHorizon / plant.Linear.DecayRate;
            mesh = canLengthen ? Resolve(Lengthen(mesh), start) : null;
        }

        return mesh;
    }

    // Improves the mesh until that has left the value unchanged so many times in a row.
    private bool Settle(
        ref MeshFunction mesh,
        double[] start,
        Func<MeshFunction, MeshFunction> improve,
        double tolerance,
        int confirmations)
    {
        double value = Value(mesh);
        int confirmed = 0;
        while (confirmed < confirmations)
        {
            if (Resolve(improve(mesh), start) is not { } next)
            {
                return false;
            }

            double nextValue = Value(next);
            bool isUnchanged = Math.Abs(nextValue - value) <= tolerance * Math.Abs(nextValue);
            confirmed = isUnchanged ? confirmed + 1 : 0;
            mesh = next;
            value = nextValue;
        }

        return true;
    }

    private MeshFunction? Resolve(MeshFunction guess, double[] start) =>
        guess.Times.Length <= collocation.MaxIntervals ? collocation.Solve(guess, start) : null;

    private double[] LastState(MeshFunction mesh) => mesh.Values[^system.Size..^plant.N];

    private double Value(MeshFunction mesh)
    {
        double[] lastOffset = [.. LastState(mesh).Zip(plant.HalfWidths, (z, width) => width * z)];
        return collocation.Evaluate(mesh).Costs[^1] + plant.Linear.Law.Value(lastOffset);
    }

    private MeshFunction Lengthen(MeshFunction mesh) => Extend(mesh, HorizonGrowth * mesh.Times[^1]);

    // New nodes continue the last one at the slowest decay.
    private MeshFunction Extend(MeshFunction mesh, double horizon)
    {
        List<double> times = [.. mesh.Times];
        List<double> values = [.. mesh.Values];
        double[] last = mesh.Values[^system.Size..];
        double affordableStep = 4 * horizon / collocation.MaxIntervals;
        while (times[^1] < horizon)
        {
            double time = times[^1];
            double step = Math.Max(StepForPoles(time), Math.Min(affordableStep, time / 10));
            times.Add(time + step);
            double decay = Math.Exp(-plant.Linear.DecayRate * (times[^1] - mesh.Times[^1]));
            values.AddRange(Scaled(decay, last));
        }

        return new([.. times], [.. values]);
    }

    // Each pole asks for steps of 0.4 radians at first. A step's error goes with its fifth power, so they may grow with
    // the fifth root of the pole's decay, up to five of the slowest time constants.
    private double StepForPoles(double time)
    {
        double decayTime = Math.Min(time, 5 / plant.Linear.DecayRate);
        return plant.Linear.Poles.Min(pole => 0.4 * Math.Exp(-pole.Real * decayTime / 5) / pole.Magnitude);
    }
}
