using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Analysis;

/// <summary>A time mesh with one row of y per node.</summary>
internal sealed record MeshFunction(double[] Times, double[] Values);

/// <summary>Solves Pontryagin's boundary value problem on a mesh, by Hermite-Simpson collocation (order 4, A-stable) and Newton's method.</summary>
internal sealed class Collocation(PontryaginSystem system, CancellationToken cancellation)
{
    private readonly int size = system.Size, half = system.Size / 2;
    private readonly double[] atSetpoint = system.Jacobian(new double[system.Size]);
    private readonly double[][] endConditions = [.. Enumerable.Range(0, system.Size / 2).Select(system.EndCondition)];

    /// <summary>The most intervals, which keeps Newton's matrix within 400 MB.</summary>
    public int MaxIntervals => (int)Math.Min(100_000, 5e7 / (4.5 * size * size));

    /// <summary>Returns null if Newton's method does not converge from the guess.</summary>
    public MeshFunction? Solve(MeshFunction guess, double[] start)
    {
        // The Jacobian at the set-point costs nothing and often does, which matters with many states.
        MeshFunction current = guess;
        BandedSystem matrix = Linearize(current, frozen: true);
        double[] step = Step(matrix, current, start);
        (bool fresh, double length) = (false, 1);
        for (int iteration = 0, rebuilds = 0; iteration < 100 && rebuilds < 25 && length > 0.01; iteration++)
        {
            cancellation.ThrowIfCancellationRequested();
            MeshFunction trial = current with { Values = [.. current.Values] };
            Spans.AddScaled(-length, step, trial.Values);
            if (Spans.MaxAbs(step) <= 1e-9 * Spans.MaxAbs(trial.Values))
            {
                return Spans.AllFinite(trial.Values) ? trial : null;
            }

            double[] next = Step(matrix, trial, start);
            double contraction = Spans.Rms(next) / Spans.Rms(step);
            bool better = contraction < 1 - length / 4;
            if (better && contraction < 0.3)
            {
                (current, step, fresh, length) = (trial, next, false, 1);
            }
            else if (better || !fresh)
            {
                current = better ? trial : current;
                matrix = Linearize(current, frozen: false);
                (step, fresh, length, rebuilds) = (Step(matrix, current, start), true, Math.Min(1, 4 * length), rebuilds + 1);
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
        (_, double[] middles, _) = Evaluate(mesh);
        int count = 2 * mesh.Times.Length - 1;
        return new(
            [.. Enumerable.Range(0, count).Select(k => (mesh.Times[k / 2] + mesh.Times[(k + 1) / 2]) / 2)],
            [.. Enumerable.Range(0, count).SelectMany(k => new ArraySegment<double>(k % 2 == 0 ? mesh.Values : middles, k / 2 * size, size))]);
    }

    /// <summary>Each interval's collocation residual and midpoint, and the cost accumulated at each node.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (double[] Defects, double[] Middles, double[] Costs) Evaluate(MeshFunction mesh)
    {
        (double[] y, int intervals) = (mesh.Values, mesh.Times.Length - 1);
        double[] defects = new double[intervals * size], middles = new double[intervals * size], costs = new double[intervals + 1];
        double[] left = new double[size], right = new double[size], center = new double[size], input = new double[system.Plant.M];
        double leftCost = system.Rate(y.AsSpan(0, size), left, input);
        for (int k = 0, at = 0; k < intervals; k++, at += size)
        {
            double h = mesh.Times[k + 1] - mesh.Times[k], rightCost = system.Rate(y.AsSpan(at + size, size), right, input);
            for (int i = 0; i < size; i++)
            {
                middles[at + i] = (y[at + i] + y[at + size + i]) / 2 + h / 8 * (left[i] - right[i]);
            }

            costs[k + 1] = costs[k] + h / 6 * (leftCost + 4 * system.Rate(middles.AsSpan(at, size), center, input) + rightCost);
            for (int i = 0; i < size; i++)
            {
                defects[at + i] = y[at + size + i] - y[at + i] - h / 6 * (left[i] + 4 * center[i] + right[i]);
            }

            (left, right, leftCost) = (right, left, rightCost);
        }

        return (defects, middles, costs);
    }

    private double[] Step(BandedSystem matrix, MeshFunction mesh, double[] start)
    {
        double[] residual =
        [
            .. start.Select((z, i) => mesh.Values[i] - z), .. Evaluate(mesh).Defects, .. endConditions.Select(row => Spans.Dot(row, mesh.Values.AsSpan(^size..))),
        ];
        matrix.Solve(residual);
        return residual;
    }

    private BandedSystem Linearize(MeshFunction mesh, bool frozen)
    {
        int intervals = mesh.Times.Length - 1;
        BandedSystem matrix = new(mesh.Values.Length, 3 * half);
        double[] middles = frozen ? [] : Evaluate(mesh).Middles, row = new double[2 * size];
        double[] JacobianAt(double[] values, int k) => frozen ? atSetpoint : system.Jacobian(values.AsSpan(k * size, size));
        double[] left = JacobianAt(mesh.Values, 0);
        for (int k = 0; k < intervals; k++)
        {
            cancellation.ThrowIfCancellationRequested();
            double[] center = JacobianAt(middles, k), right = JacobianAt(mesh.Values, k + 1);
            for (int i = 0; i < size; i++)
            {
                DefectDerivative(i, mesh.Times[k + 1] - mesh.Times[k], -1, left, center, row.AsSpan(0, size));
                DefectDerivative(i, mesh.Times[k + 1] - mesh.Times[k], 1, right, center, row.AsSpan(size));
                matrix.Set(half + k * size + i, k * size, row);
            }

            left = right;
        }

        for (int i = 0; i < half; i++)
        {
            matrix.Set(i, i, [1]);
            matrix.Set(half + intervals * size + i, intervals * size, endConditions[i]);
        }

        matrix.Factor();
        return matrix;
    }

    // Row i of ±I − (h/6) J − (h/3) Jₘ ± (h²/12) Jₘ J, for the right (+) or the left (−) node.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DefectDerivative(int i, double h, int side, double[] node, double[] center, Span<double> row)
    {
        for (int j = 0; j < size; j++)
        {
            row[j] = (i == j ? side : 0) - h / 6 * node[i * size + j] - h / 3 * center[i * size + j];
        }

        for (int j = 0; j < size; j++)
        {
            Spans.AddScaled(side * h * h / 12 * center[i * size + j], node.AsSpan(j * size, size), row);
        }
    }
}
