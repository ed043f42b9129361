using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>Algebra on rows that are too short for vector code to pay, with no allocation. Matrices are row by row.</summary>
internal static class Small
{
    /// <summary>The second list may be the longer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        b = b[..a.Length];
        double sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += a[i] * b[i];
        }

        return sum;
    }

    /// <summary>It does not hold for NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AllAtMost(ReadOnlySpan<double> values, double most)
    {
        bool holds = true;
        foreach (double value in values)
        {
            holds &= value <= most;
        }

        return holds;
    }

    /// <summary>It may not hold for numbers near the largest, whose sum overflows.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AllFinite(ReadOnlySpan<double> values)
    {
        double sum = 0;
        foreach (double value in values)
        {
            sum += value;
        }

        return double.IsFinite(sum);
    }

    /// <summary>For a handful of numbers this is faster than a call of CopyTo. The lists must not overlap in part.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(ReadOnlySpan<double> source, Span<double> target)
    {
        target = target[..source.Length];
        for (int i = 0; i < source.Length; i++)
        {
            target[i] = source[i];
        }
    }

    /// <summary>Moves a point a share of the way to another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Blend(double share, ReadOnlySpan<double> goal, Span<double> point)
    {
        for (int i = 0; i < point.Length; i++)
        {
            point[i] += share * (goal[i] - point[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(double factor, ReadOnlySpan<double> x, Span<double> sum)
    {
        for (int i = 0; i < x.Length; i++)
        {
            sum[i] += factor * x[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply(ReadOnlySpan<double> matrix, ReadOnlySpan<double> x, Span<double> product)
    {
        for (int row = 0; row < product.Length; row++)
        {
            product[row] = Dot(x, matrix[(row * x.Length)..]);
        }
    }

    /// <summary>
    /// Replaces a symmetric matrix, given by its lower half, with L D Lᵀ: L below the diagonal, and D⁻¹ on it. A pivot is
    /// raised to a share of its diagonal entry, and the result tells whether none had to be.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool Factor(Span<double> matrix, int size, double leastPivot)
    {
        bool isDefinite = true;
        for (int i = 0; i < size; i++)
        {
            Span<double> row = matrix.Slice(i * size, i + 1);
            for (int j = 0; j < i; j++)
            {
                row[j] -= Dot(row[..j], matrix[(j * size)..]);
            }

            double pivot = row[i];
            for (int j = 0; j < i; j++)
            {
                double multiplier = row[j] * matrix[j * size + j];
                pivot -= multiplier * row[j];
                row[j] = multiplier;
            }

            double least = leastPivot * Math.Abs(row[i]);
            isDefinite &= pivot > least;
            row[i] = 1 / (pivot > least ? pivot : least);
        }

        return isDefinite;
    }

    /// <summary>Inverts a symmetric matrix, which it overwrites. Returns false, and writes nothing, unless that is definite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static bool Invert(Span<double> matrix, Span<double> inverse, int size)
    {
        if (!Factor(matrix, size, leastPivot: 0))
        {
            return false;
        }

        inverse.Clear();
        for (int i = 0; i < size; i++)
        {
            inverse[i * size + i] = 1;
            Solve(matrix, inverse.Slice(i * size, size));
        }

        return true;
    }

    /// <summary>Solves in place with the result of <see cref="Factor"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Solve(ReadOnlySpan<double> factor, Span<double> x)
    {
        int size = x.Length;
        for (int i = 0; i < size; i++)
        {
            x[i] -= Dot(x[..i], factor[(i * size)..]);
        }

        for (int i = size - 1; i >= 0; i--)
        {
            x[i] *= factor[i * size + i];
            for (int j = i + 1; j < size; j++)
            {
                x[i] -= factor[j * size + i] * x[j];
            }
        }
    }
}
