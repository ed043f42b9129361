using System.Runtime.CompilerServices;
using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>The input u within the limits that minimizes (u − u₀)ᵀ R (u − u₀) + qᵀu, where q = gᵀ∇v.</summary>
internal sealed class InputLaw
{
    private readonly int m;

    public InputLaw(double[] weight, double[] holding, double[] lower, double[] upper)
    {
        m = holding.Length;
        Weight = weight;
        Holding = holding;
        Lower = lower;
        Upper = upper;
        Matrix<double> r = Matrix<double>.Build.DenseOfRowMajor(m, m, weight);
        InverseWeight = r.Cholesky().Solve(Matrix<double>.Build.DenseIdentity(m)).ToRowMajorArray();
        IsDiagonal = weight.Count(entry => entry != 0) == m;
        HasLimits = lower.Concat(upper).Any(double.IsFinite);
    }

    /// <summary>R, row by row.</summary>
    public double[] Weight { get; }

    public double[] InverseWeight { get; }

    public double[] Holding { get; }

    /// <summary>The lower limits, infinite where there is none.</summary>
    public double[] Lower { get; }

    public double[] Upper { get; }

    public bool IsDiagonal { get; }

    public bool HasLimits { get; }

    public InputLaw WithHolding(double[] holding) => new(Weight, holding, Lower, Upper);

    /// <summary>(u − u₀)ᵀ R (u − u₀).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Cost(ReadOnlySpan<double> input)
    {
        double sum = 0;
        for (int i = 0; i < m; i++)
        {
            for (int j = 0; j < m; j++)
            {
                sum += (input[i] - Holding[i]) * Weight[i * m + j] * (input[j] - Holding[j]);
            }
        }

        return sum;
    }

    /// <summary>
    /// Writes the minimizer for the slope q, and returns whether a limit is active. NaN passes through.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Minimize(ReadOnlySpan<double> slope, Span<double> input)
    {
        for (int i = 0; i < m; i++)
        {
            double sum = 0;
            for (int j = 0; j < m; j++)
            {
                sum += InverseWeight[i * m + j] * slope[j];
            }

            input[i] = Holding[i] - 0.5 * sum;
        }

        bool saturated = Clip(input);
        if (saturated && !IsDiagonal)
        {
            RefineOnActiveSet(slope, input);
        }

        return saturated;
    }

    /// <summary>An input that is up to some distance from the holding input in each entry, and within the ranges.</summary>
    public double[] RandomInput(double[] distances, Random random)
    {
        double[] input = [.. Holding.Select((at, j) => at + distances[j] * (2 * random.NextDouble() - 1))];
        Clip(input);
        return input;
    }

    /// <summary>Moves each input into its limits, and returns whether one moved.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Clip(Span<double> input)
    {
        bool moved = false;
        for (int i = 0; i < m; i++)
        {
            if (input[i] < Lower[i] || input[i] > Upper[i])
            {
                input[i] = input[i] < Lower[i] ? Lower[i] : Upper[i];
                moved = true;
            }
        }

        return moved;
    }

    /// <summary>Compiles the path that only a saturated input takes.</summary>
    public void WarmUp()
    {
        double[] zeros = new double[m];
        RefineOnActiveSet(zeros, [.. Holding]);
        MoveUntilBlocked(zeros, [.. Holding]);
        StrongestInwardPull(zeros, Holding, new bool[m]);
    }

    // A primal active-set method. Every iterate is feasible, so the cap on the passes bounds the time without risk.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RefineOnActiveSet(ReadOnlySpan<double> slope, Span<double> input)
    {
        const int PassesPerInput = 8;
        Span<bool> held = stackalloc bool[m];
        Span<double> step = stackalloc double[m];
        Span<double> matrix = stackalloc double[m * m];
        for (int i = 0; i < m; i++)
        {
            held[i] = input[i] == Lower[i] || input[i] == Upper[i];
        }

        for (int pass = 0; pass < PassesPerInput * m; pass++)
        {
            NewtonStep(slope, input, held, matrix, step);
            int blocking = MoveUntilBlocked(step, input);
            if (blocking >= 0)
            {
                held[blocking] = true;
                continue;
            }

            int release = StrongestInwardPull(slope, input, held);
            if (release < 0)
            {
                return;
            }

            held[release] = false;
        }
    }

    // Takes as much of a step as the limits allow. Returns the input that stopped it, or −1.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int MoveUntilBlocked(ReadOnlySpan<double> step, Span<double> input)
    {
        double length = 1;
        int blocking = -1;
        for (int i = 0; i < m; i++)
        {
            double room = (step[i] < 0 ? Lower[i] : Upper[i]) - input[i];
            if (step[i] != 0 && room / step[i] < length)
            {
                length = room / step[i];
                blocking = i;
            }
        }

        for (int i = 0; i < m; i++)
        {
            input[i] += length * step[i];
        }

        Clip(input);
        if (blocking >= 0)
        {
            input[blocking] = step[blocking] < 0 ? Lower[blocking] : Upper[blocking];
        }

        return blocking;
    }

    // The held input that would gain most by leaving its limit, or −1 if none would.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int StrongestInwardPull(ReadOnlySpan<double> slope, ReadOnlySpan<double> input, ReadOnlySpan<bool> held)
    {
        double strongest = 0;
        int release = -1;
        for (int i = 0; i < m; i++)
        {
            double inward = (input[i] == Lower[i] ? 1 : -1) * Descent(slope, input, i);
            if (held[i] && inward > strongest)
            {
                strongest = inward;
                release = i;
            }
        }

        return release;
    }

    // Solves R step = descent on the free inputs. R is positive definite, so elimination needs no pivoting.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void NewtonStep(
        ReadOnlySpan<double> slope,
        ReadOnlySpan<double> input,
        ReadOnlySpan<bool> held,
        Span<double> matrix,
        Span<double> step)
    {
        for (int i = 0; i < m; i++)
        {
            step[i] = held[i] ? 0 : Descent(slope, input, i);
            for (int j = 0; j < m; j++)
            {
                matrix[i * m + j] = i != j && (held[i] || held[j]) ? 0 : Weight[i * m + j];
            }
        }

        for (int k = 0; k < m; k++)
        {
            for (int i = k + 1; i < m; i++)
            {
                double factor = matrix[i * m + k] / matrix[k * m + k];
                step[i] -= factor * step[k];
                for (int j = k + 1; j < m; j++)
                {
                    matrix[i * m + j] -= factor * matrix[k * m + j];
                }
            }
        }

        for (int i = m - 1; i >= 0; i--)
        {
            for (int j = i + 1; j < m; j++)
            {
                step[i] -= matrix[i * m + j] * step[j];
            }

            step[i] /= matrix[i * m + i];
        }
    }

    // Minus half the objective's derivative with respect to input i.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Descent(ReadOnlySpan<double> slope, ReadOnlySpan<double> input, int i)
    {
        double sum = -0.5 * slope[i];
        for (int j = 0; j < m; j++)
        {
            sum -= Weight[i * m + j] * (input[j] - Holding[j]);
        }

        return sum;
    }
}
