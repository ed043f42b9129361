using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Analysis;

/// <summary>One run toward the set-point. The cost includes LQR's for the last stretch, and the path is empty unless asked for.</summary>
internal sealed record LoopRun(bool Arrived, double Cost, double Time, List<double> Path)
{
    /// <summary>Whether an angle ended a whole turn away from where it would have without wrapping.</summary>
    public bool Wrapped { get; init; }
}

/// <summary>Runs a plant under a feedback law.</summary>
internal static class ClosedLoop
{
    // Distances in half-widths of the domain at which a run has arrived, or has escaped.
    private const double Arrival = 1e-3, Escape = 1e4;

    /// <summary>An integrator whose components are the state and then the accumulated cost.</summary>
    public static Ode Integrator(Plant plant, StateFunction policy, ReadOnlySpan<double> start, double tolerance)
    {
        Linearization linear = plant.Linear;
        double costScale = linear.Law.Value(plant.Offsets(start)) + 1e-6 * linear.LargestScaledEigenvalue + 1e-200;
        return new(new Loop(plant, policy).Rate, [.. plant.HalfWidths, costScale], tolerance, 0.01 / linear.Poles.Max(pole => pole.Magnitude));
    }

    /// <summary>The largest distance of a state from the set-point, in half-widths of the domain.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Distance(Plant plant, ReadOnlySpan<double> state)
    {
        Span<double> offset = stackalloc double[plant.N];
        plant.Offset(state, offset);
        for (int i = 0; i < offset.Length; i++)
        {
            offset[i] /= plant.HalfWidths[i];
        }

        return Spans.MaxAbs(offset);
    }

    public static bool HasArrived(Plant plant, ReadOnlySpan<double> state) => Distance(plant, state) <= Arrival;

    public static LoopRun[] RunAll(Plant plant, StateFunction policy, double[][] starts, double tolerance, bool record, CancellationToken cancellation)
    {
        LoopRun[] runs = new LoopRun[starts.Length];
        _ = plant.Linear;
        Workers.For(starts.Length, plant.Problem.IsThreadSafe, k => runs[k] = Run(plant, policy, starts[k], tolerance, record, cancellation));
        return runs;
    }

    /// <summary>Runs until the state arrives, escapes, settles elsewhere, or has used far more steps than arriving should take.</summary>
    public static LoopRun Run(Plant plant, StateFunction policy, double[] start, double tolerance, bool record, CancellationToken cancellation)
    {
        Linearization linear = plant.Linear;
        double swings = linear.Poles.Max(pole => Math.Abs(pole.Imaginary / pole.Real)), horizon = 1e4 / linear.DecayRate, time = 0;
        double[] y = [.. start, 0];
        Ode ode = Integrator(plant, policy, start, tolerance);
        List<double> path = [];
        for (int steps = (int)Math.Min(2000 + 100 * swings, 1e6); steps > 0 && time < horizon; steps--)
        {
            cancellation.ThrowIfCancellationRequested();
            Span<double> state = y.AsSpan(0, plant.N);
            if (record)
            {
                path.AddRange(state);
            }

            double distance = Distance(plant, state);
            if (distance <= Arrival)
            {
                double[] first = plant.Offsets(start);
                bool wrapped = Enumerable.Range(0, plant.N).Any(i => plant.Periodic[i] && Math.Abs(start[i] - y[i] - first[i]) > Math.PI);
                return new(true, y[^1] + linear.Law.Value(plant.Offsets(state)), time, path) { Wrapped = wrapped };
            }

            if (!(distance < Escape) || !ode.Step(y, ref time, horizon))
            {
                break;
            }
        }

        return new(false, double.PositiveInfinity, time, path);
    }

    /// <summary>The largest real part of the closed loop's poles at the set-point, or infinity if they are not finite.</summary>
    public static double LocalGrowthRate(Plant plant, ValueFunction function)
    {
        const double Step = 1e-4;
        (int n, int m, double[] w) = (plant.N, plant.M, plant.HalfWidths);
        double[] offsets = new double[2 * n * n], gradients = new double[offsets.Length];
        for (int j = 0; j < n; j++)
        {
            (offsets[2 * j * n + j], offsets[(2 * j + 1) * n + j]) = (Step * w[j], -Step * w[j]);
        }

        function.EvaluateBatch(offsets, new double[offsets.Length], new double[2 * n], gradients, []);
        Matrix hessian = Matrix.Build.Dense(n, n, (i, j) => (gradients[2 * j * n + i] - gradients[(2 * j + 1) * n + i]) / (2 * Step * w[j]));
        Matrix b = Matrix.Build.DenseOfArray(plant.Linear.B), inverseWeight = Matrix.Build.DenseOfRowMajor(m, m, plant.Law.InverseWeight);
        Matrix loop = Matrix.Build.DenseOfArray(plant.Linear.A) - b * (inverseWeight * b.TransposeThisAndMultiply(hessian)) / 2;
        return loop.ForAll(double.IsFinite) ? Riccati.Eigenvalues(loop.MapIndexed((i, j, entry) => entry * w[j] / w[i])).Max(pole => pole.Real) : double.PositiveInfinity;
    }

    private sealed class Loop(Plant plant, StateFunction policy)
    {
        private readonly double[] input = new double[plant.M];

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Rate(ReadOnlySpan<double> y, Span<double> rate)
        {
            policy(y[..plant.N], input);
            rate[plant.N] = plant.Rate(y[..plant.N], input, rate[..plant.N]);
        }
    }
}
