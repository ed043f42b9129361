using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.OpenLoop;

/// <summary>A time mesh with one row of y per node.</summary>
internal sealed record MeshFunction(double[] Times, double[] Values);

/// <summary>What the collocation equations make of a mesh function.</summary>
/// <param name="Defects">Each interval's residual.</param>
/// <param name="Middles">y in the middle of each interval.</param>
/// <param name="Costs">The cost accumulated at each node.</param>
internal sealed record MeshIntervals(double[] Defects, double[] Middles, double[] Costs);

/// <summary>
/// Solves Pontryagin's boundary value problem on a mesh, by Hermite-Simpson collocation (order 4, A-stable) and
/// Newton's method.
/// </summary>
internal sealed class Collocation(PontryaginSystem system, CancellationToken cancellation)
{
    private const int MaxIterations = 100;
    private const int MaxRebuilds = 25;
    private const double ShortestStep = 0.01;
    private const double ConvergedStep = 1e-9;

    // While each step is at most this share of the one before, the old matrix is good enough.
    private const double FastContraction = 0.3;

    private readonly int size = system.Size;
    private readonly int stateCount = system.Size / 2;
    private readonly double[] jacobianAtSetpoint = system.Jacobian(new double[system.Size]);
    private readonly double[][] endConditions = [.. Enumerable.Range(0, system.Size / 2).Select(system.EndCondition)];

    /// <summary>The most intervals, which keeps Newton's matrix within 400 MB.</summary>
    public int MaxIntervals => (int)Math.Min(100_000, 5e7 / (4.5 * size * size));

    /// <summary>Returns null if Newton's method does not converge from the guess.</summary>
    public MeshFunction? Solve(MeshFunction guess, double[] start)
    {
        // The Jacobian at the set-point costs nothing and often does, which matters with many states.
        MeshFunction current = guess;
        BandedSystem matrix = Linearize(current, atSetpoint: true);
        double[] step = NewtonStep(matrix, current, start);
        bool matrixIsFresh = false;
        double length = 1;
        int rebuilds = 0;
        for (int iteration = 0; iteration < MaxIterations && rebuilds < MaxRebuilds && length > ShortestStep; iteration++)
        {
            cancellation.ThrowIfCancellationRequested();
            MeshFunction trial = current with { Values = [.. current.Values] };
            Spans.AddScaled(-length, step, trial.Values);
            if (Spans.MaxAbs(step) <= ConvergedStep * Spans.MaxAbs(trial.Values))
            {
                return Spans.AllFinite(trial.Values) ? trial : null;
            }

            double[] nextStep = NewtonStep(matrix, trial, start);
            double contraction = Spans.Rms(nextStep) / Spans.Rms(step);
            bool isBetter = contraction < 1 - length / 4;
            if (isBetter && contraction < FastContraction)
            {
                current = trial;
                step = nextStep;
                matrixIsFresh = false;
                length = 1;
            }
            else if (isBetter || !matrixIsFresh)
            {
                current = isBetter ? trial : current;
                matrix = Linearize(current, atSetpoint: false);
                step = NewtonStep(matrix, current, start);
                matrixIsFresh = true;
                length = Math.Min(1, 4 * length);
                rebuilds++;
            }
            else
            {
                length /= 2;
            }
        }

        return null;
    }

    /// <summary>The same function with a node in the middle of every interval.</summary>
    public MeshFunction Bisect(MeshFunction mesh)
    {
        double[] middles = Evaluate(mesh).Middles;
        List<double> times = [mesh.Times[0]];
        List<double> values = [.. Row(mesh.Values, 0)];
        for (int k = 1; k < mesh.Times.Length; k++)
        {
            times.Add((mesh.Times[k - 1] + mesh.Times[k]) / 2);
            values.AddRange(Row(middles, k - 1));
            times.Add(mesh.Times[k]);
            values.AddRange(Row(mesh.Values, k));
        }

        return new([.. times], [.. values]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public MeshIntervals Evaluate(MeshFunction mesh)
    {
        int intervals = mesh.Times.Length - 1;
        MeshIntervals result =
            new(new double[intervals * size], new double[intervals * size], new double[intervals + 1]);
        double[] leftRate = new double[size];
        double[] middleRate = new double[size];
        double[] rightRate = new double[size];
        double[] input = new double[system.Plant.M];
        double leftCost = system.Rate(Row(mesh.Values, 0), leftRate, input);
        for (int k = 0; k < intervals; k++)
        {
            double h = mesh.Times[k + 1] - mesh.Times[k];
            Span<double> left = Row(mesh.Values, k);
            Span<double> right = Row(mesh.Values, k + 1);
            Span<double> middle = Row(result.Middles, k);
            Span<double> defect = Row(result.Defects, k);

            double rightCost = system.Rate(right, rightRate, input);
            for (int i = 0; i < size; i++)
            {
                middle[i] = (left[i] + right[i]) / 2 + h / 8 * (leftRate[i] - rightRate[i]);
            }

            double middleCost = system.Rate(middle, middleRate, input);
            for (int i = 0; i < size; i++)
            {
                defect[i] = right[i] - left[i] - h / 6 * (leftRate[i] + 4 * middleRate[i] + rightRate[i]);
            }

            result.Costs[k + 1] = result.Costs[k] + h / 6 * (leftCost + 4 * middleCost + rightCost);
            rightRate.CopyTo(leftRate, 0);
            leftCost = rightCost;
        }

        return result;
    }

    private Span<double> Row(double[] rows, int k) => rows.AsSpan(k * size, size);

    private double[] NewtonStep(BandedSystem matrix, MeshFunction mesh, double[] start)
    {
        IEnumerable<double> startDefects = start.Select((z, i) => mesh.Values[i] - z);
        IEnumerable<double> endDefects = endConditions.Select(row => Spans.Dot(row, mesh.Values.AsSpan(^size..)));
        double[] residual = [.. startDefects, .. Evaluate(mesh).Defects, .. endDefects];
        matrix.Solve(residual);
        return residual;
    }

    private BandedSystem Linearize(MeshFunction mesh, bool atSetpoint)
    {
        double[] JacobianAt(double[] values, int k) =>
            atSetpoint ? jacobianAtSetpoint : system.Jacobian(Row(values, k));

        int intervals = mesh.Times.Length - 1;
        BandedSystem matrix = new(mesh.Values.Length, 3 * stateCount);
        double[] middles = atSetpoint ? [] : Evaluate(mesh).Middles;
        double[] row = new double[2 * size];
        double[] left = JacobianAt(mesh.Values, 0);
        for (int k = 0; k < intervals; k++)
        {
            cancellation.ThrowIfCancellationRequested();
            double h = mesh.Times[k + 1] - mesh.Times[k];
            double[] middle = JacobianAt(middles, k);
            double[] right = JacobianAt(mesh.Values, k + 1);
            for (int i = 0; i < size; i++)
            {
                DefectDerivative(i, h, -1, left, middle, row.AsSpan(0, size));
                DefectDerivative(i, h, 1, right, middle, row.AsSpan(size));
                matrix.Set(stateCount + k * size + i, k * size, row);
            }

            left = right;
        }

        for (int i = 0; i < stateCount; i++)
        {
            matrix.Set(i, i, [1]);
            matrix.Set(stateCount + intervals * size + i, intervals * size, endConditions[i]);
        }

        matrix.Factor();
        return matrix;
    }

    // Row i of ±I − (h/6) J − (h/3) Jₘ ± (h²/12) Jₘ J, for the right (+) or the left (−) node.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DefectDerivative(int i, double h, int side, double[] node, double[] middle, Span<double> row)
    {
        for (int j = 0; j < size; j++)
        {
            row[j] = (i == j ? side : 0) - h / 6 * node[i * size + j] - h / 3 * middle[i * size + j];
        }

        for (int j = 0; j < size; j++)
        {
            Spans.AddScaled(side * h * h / 12 * middle[i * size + j], Row(node, j), row);
        }
    }
}
