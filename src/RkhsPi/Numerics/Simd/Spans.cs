using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>Vector operations that memory speed bounds, so that the portable vector type is wide enough.</summary>
internal static class Spans
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        ReadOnlySpan<Vector<double>> xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        ReadOnlySpan<Vector<double>> ys = MemoryMarshal.Cast<double, Vector<double>>(y[..x.Length]);
        Vector<double> even = default;
        Vector<double> odd = default;
        int k = 0;
        for (; k + 1 < xs.Length; k += 2)
        {
            even = Vector.MultiplyAddEstimate(xs[k], ys[k], even);
            odd = Vector.MultiplyAddEstimate(xs[k + 1], ys[k + 1], odd);
        }

        double sum = k == 0 ? 0 : Vector.Sum(even + odd);
        for (int i = k * Vector<double>.Count; i < x.Length; i++)
        {
            sum += x[i] * y[i];
        }

        return sum;
    }

    /// <summary>y += factor x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddScaled(double factor, ReadOnlySpan<double> x, Span<double> y)
    {
        ReadOnlySpan<Vector<double>> xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        Span<Vector<double>> ys = MemoryMarshal.Cast<double, Vector<double>>(y[..x.Length]);
        Vector<double> wide = new(factor);
        for (int k = 0; k < xs.Length; k++)
        {
            ys[k] = Vector.MultiplyAddEstimate(wide, xs[k], ys[k]);
        }

        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            y[i] += factor * x[i];
        }
    }

    /// <summary>y += Σₖ weightsₖ rowₖ, for rows as long as y that start at multiples of the stride.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddRows(ReadOnlySpan<double> weights, ReadOnlySpan<double> matrix, int stride, Span<double> y)
    {
        // More rows at a time are more streams than a processor fetches ahead.
        const int RowsAtOnce = 10;
        for (int first = 0; first < weights.Length; first += RowsAtOnce)
        {
            int count = Math.Min(RowsAtOnce, weights.Length - first);
            AddFewRows(weights.Slice(first, count), matrix.Slice(first * stride, (count - 1) * stride + y.Length), stride, y);
        }
    }

    /// <summary>The place of the first largest number. If there is a NaN, it may be any place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int IndexOfMax(ReadOnlySpan<double> x)
    {
        ReadOnlySpan<Vector<double>> xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        Vector<double> lanes = new(x[0]);
        foreach (Vector<double> each in xs)
        {
            lanes = Extrema.Max(lanes, each);
        }

        double largest = lanes[0];
        for (int lane = 1; lane < Vector<double>.Count; lane++)
        {
            largest = Extrema.Max(largest, lanes[lane]);
        }

        foreach (double each in x[(xs.Length * Vector<double>.Count)..])
        {
            largest = Extrema.Max(largest, each);
        }

        // Whole numbers are searched for in vectors.
        return Math.Max(MemoryMarshal.Cast<double, long>(x).IndexOf(BitConverter.DoubleToInt64Bits(largest)), 0);
    }

    /// <summary>y ×= factor.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Scale(double factor, Span<double> y)
    {
        Span<Vector<double>> ys = MemoryMarshal.Cast<double, Vector<double>>(y);
        foreach (ref Vector<double> entries in ys)
        {
            entries *= factor;
        }

        for (int i = ys.Length * Vector<double>.Count; i < y.Length; i++)
        {
            y[i] *= factor;
        }
    }

    /// <summary>y −= x², entry by entry.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void SubtractSquares(ReadOnlySpan<double> x, Span<double> y)
    {
        ReadOnlySpan<Vector<double>> xs = MemoryMarshal.Cast<double, Vector<double>>(x);
        Span<Vector<double>> ys = MemoryMarshal.Cast<double, Vector<double>>(y[..x.Length]);
        for (int k = 0; k < xs.Length; k++)
        {
            ys[k] = Vector.MultiplyAddEstimate(-xs[k], xs[k], ys[k]);
        }

        for (int i = xs.Length * Vector<double>.Count; i < x.Length; i++)
        {
            y[i] -= x[i] * x[i];
        }
    }

    /// <summary>Writes the product of a row-major matrix and x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply(ReadOnlySpan<double> matrix, ReadOnlySpan<double> x, Span<double> product)
    {
        for (int i = 0; i < product.Length; i++)
        {
            product[i] = Dot(x, matrix.Slice(i * x.Length, x.Length));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.AggressiveInlining)]
    public static bool AllFinite(ReadOnlySpan<double> values)
    {
        bool finite = true;
        foreach (double value in values)
        {
            finite &= double.IsFinite(value);
        }

        return finite;
    }

    /// <summary>The largest magnitude, or NaN if there is one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double MaxAbs(ReadOnlySpan<double> values)
    {
        double largest = 0;
        foreach (double value in values)
        {
            largest = Math.Max(largest, Math.Abs(value));
        }

        return largest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double MeanAbs(ReadOnlySpan<double> values)
    {
        double sum = 0;
        foreach (double value in values)
        {
            sum += Math.Abs(value);
        }

        return sum / values.Length;
    }

    public static double Rms(ReadOnlySpan<double> values) =>
        values.IsEmpty ? 0 : Math.Sqrt(Dot(values, values) / values.Length);

    /// <summary>An error measure with NaN read as the worst case, so that comparisons reject it.</summary>
    public static double OrInfinity(this double error) => double.IsNaN(error) ? double.PositiveInfinity : error;

    /// <summary>Copies the chosen rows of a row-major matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Gather(ReadOnlySpan<double> matrix, int width, ReadOnlySpan<int> rows)
    {
        double[] result = GC.AllocateUninitializedArray<double>(rows.Length * width);
        for (int k = 0; k < rows.Length; k++)
        {
            matrix.Slice(rows[k] * width, width).CopyTo(result.AsSpan(k * width));
        }

        return result;
    }

    // The sums stay in four registers, so y is read and written once.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddFewRows(ReadOnlySpan<double> weights, ReadOnlySpan<double> rows, int stride, Span<double> y)
    {
        nuint width = (nuint)Vector<double>.Count;
        Span<Vector<double>> ys = MemoryMarshal.Cast<double, Vector<double>>(y);
        ref double first = ref MemoryMarshal.GetReference(rows);
        int done = 0;
        for (; done + 4 <= ys.Length; done += 4)
        {
            (Vector<double> a, Vector<double> b, Vector<double> c, Vector<double> d) = (ys[done], ys[done + 1], ys[done + 2], ys[done + 3]);
            nuint at = (nuint)done * width;
            foreach (double weight in weights)
            {
                Vector<double> wide = new(weight);
                a = Vector.MultiplyAddEstimate(wide, Vector.LoadUnsafe(ref first, at), a);
                b = Vector.MultiplyAddEstimate(wide, Vector.LoadUnsafe(ref first, at + width), b);
                c = Vector.MultiplyAddEstimate(wide, Vector.LoadUnsafe(ref first, at + 2 * width), c);
                d = Vector.MultiplyAddEstimate(wide, Vector.LoadUnsafe(ref first, at + 3 * width), d);
                at += (nuint)stride;
            }

            (ys[done], ys[done + 1], ys[done + 2], ys[done + 3]) = (a, b, c, d);
        }

        int rest = done * Vector<double>.Count;
        for (int k = 0; k < weights.Length && rest < y.Length; k++)
        {
            AddScaled(weights[k], rows.Slice(k * stride + rest, y.Length - rest), y[rest..]);
        }
    }
}
