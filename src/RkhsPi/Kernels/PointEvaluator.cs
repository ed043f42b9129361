using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// The value and gradient of a sum of basis functions at one point, with one center in each lane. Centers are stored
/// in groups of four vectors, which gives eight independent sums and one stream through memory.
/// </summary>
internal sealed unsafe class PointEvaluator
{
    // A group holds y and b for each coordinate, then ⟨y, y⟩, ⟨y, b⟩ and the value weight: four vectors of each.
    private const int Group = 4;

    private readonly double[] storage;
    private readonly int offset, dimension, vectors, groups, groupsPerPass, split, degree, vectorBits;
    private readonly Radial radial;

    // A table that outgrows the second-level cache is summed in two halves, starting with the one that the last call left
    // there. The halves have sums of their own, so the order changes no bit, and a race on this flag does no harm.
    private bool secondHalfIsCached;

    public PointEvaluator(Kernel kernel, FunctionalTable centers)
    {
        (dimension, degree, vectorBits, radial) = (centers.Dimension, kernel.Degree, kernel.VectorBits, new(kernel, centers.Dimension));
        int width = Group * vectorBits / 64, groupSize = (2 * dimension + 3) * width;
        (vectors, groups) = ((Group * centers.Count + width - 1) / width, (centers.Count + width - 1) / width);
        groupsPerPass = Math.Clamp(2048 / groupSize, 1, 8);
        split = groups * groupSize > 100_000 ? groups / 2 : groups;
        storage = GC.AllocateArray<double>(groups * groupSize + 8, pinned: true);
        fixed (double* start = storage)
        {
            offset = (int)(Tile.Align<double>(start) - start);
        }

        for (int j = 0; j < groups * width; j++)
        {
            // Spare lanes repeat the first center with no weight, so that they change neither the sums nor the nearest center.
            bool spare = j >= centers.Count;
            ReadOnlySpan<double> y = centers.Point(spare ? 0 : j), b = centers.Direction(spare ? 0 : j);
            Span<double> lane = storage.AsSpan(offset + j / width * groupSize + j % width);
            for (int k = 0; k < dimension; k++)
            {
                lane[2 * k * width] = y[k];
                lane[(2 * k + 1) * width] = spare ? 0 : b[k];
            }

            lane[2 * dimension * width] = Term.OrderedDot(y, y);
            lane[(2 * dimension + 1) * width] = spare ? 0 : Term.OrderedDot(y, b);
            lane[(2 * dimension + 2) * width] = spare ? 0 : centers.ValueWeights[j];
        }
    }

    /// <summary>Returns the value, and gives the gradient and the squared distance to the nearest center.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Evaluate(ReadOnlySpan<double> point, Span<double> gradient, out double nearest)
    {
        fixed (double* data = &storage[offset], x = point[..dimension], g = gradient[..dimension])
        {
            return vectorBits switch
            {
                512 => Evaluate((Lanes512*)data, x, g, out nearest),
                256 => Evaluate((Lanes256*)data, x, g, out nearest),
                128 => Evaluate((Lanes128*)data, x, g, out nearest),
                _ => Evaluate((Lanes64*)data, x, g, out nearest),
            };
        }
    }

    // Writes x·y and x·b for one group.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Products<T>(T* group, double* x, int n, T* products)
        where T : unmanaged, ILanes<T>
    {
        T t0 = default, t1 = default, t2 = default, t3 = default, b0 = default, b1 = default, b2 = default, b3 = default;
        for (double* end = x + n; x < end; x++, group += 2 * Group)
        {
            T xk = T.Of(*x);
            (t0, t1, t2, t3) = (T.Fma(xk, group[0], t0), T.Fma(xk, group[1], t1), T.Fma(xk, group[2], t2), T.Fma(xk, group[3], t3));
            (b0, b1, b2, b3) = (T.Fma(xk, group[4], b0), T.Fma(xk, group[5], b1), T.Fma(xk, group[6], b2), T.Fma(xk, group[7], b3));
        }

        (products[0], products[1], products[2], products[3]) = (t0, t1, t2, t3);
        (products[4], products[5], products[6], products[7]) = (b0, b1, b2, b3);
    }

    // Adds one group's y and b, times their coefficients, to the gradient.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate<T>(T* group, T* c, int n, T* gradient)
        where T : unmanaged, ILanes<T>
    {
        T c0 = c[0], c1 = c[1], c2 = c[2], c3 = c[3], c4 = c[4], c5 = c[5], c6 = c[6], c7 = c[7];
        for (T* end = gradient + n; gradient < end; gradient++, group += 2 * Group)
        {
            T alongCenters = T.Fma(c3, group[3], T.Fma(c2, group[2], T.Fma(c1, group[1], c0 * group[0])));
            T alongDirections = T.Fma(c7, group[7], T.Fma(c6, group[6], T.Fma(c5, group[5], c4 * group[4])));
            *gradient += alongCenters + alongDirections;
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private double Evaluate<T>(T* data, double* x, double* gradient, out double nearest)
        where T : unmanaged, ILanes<T>
    {
        int n = dimension;
        double* buffer = stackalloc double[8 + T.Count * (2 * (n + 3) + 5 * Group * groupsPerPass)];
        T* sums = Tile.Align<T>(buffer), totals = sums + n, others = totals + 3, products = others + n + 3;
        double xx = Term.OrderedDot(new(x, n), new(x, n));
        if (split == groups)
        {
            Sweep(data, 0, groups, x, xx, sums, products);
        }
        else
        {
            bool reversed = secondHalfIsCached;
            secondHalfIsCached = !reversed;
            Sweep(data, reversed ? split : 0, reversed ? groups : split, x, xx, sums, products);
            Sweep(data, reversed ? 0 : split, reversed ? split : groups, x, xx, others, products);
            for (int k = 0; k < n + 3; k++)
            {
                sums[k] = k < n + 2 ? sums[k] + others[k] : T.Min(sums[k], others[k]);
            }
        }

        double alongPoint = T.Sum(totals[1]);
        for (int k = 0; k < n; k++)
        {
            gradient[k] = T.Sum(sums[k]) + alongPoint * x[k];
        }

        // Halving keeps the chain of minima short.
        double* least = (double*)(totals + 2);
        for (int half = T.Count / 2; half > 0; half /= 2)
        {
            for (int lane = 0; lane < half; lane++)
            {
                least[lane] = double.MinNative(least[lane], least[lane + half]);
            }
        }

        nearest = *least;
        return T.Sum(totals[0]);
    }

    // Writes, for a run of groups, the gradient's sums and then the value, the sum along the point and the least squared distance.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Sweep<T>(T* data, int from, int to, double* x, double xx, T* sums, T* products)
        where T : unmanaged, ILanes<T>
    {
        int n = dimension;
        T* totals = sums + n, phi = products + 2 * Group * groupsPerPass;
        for (int k = 0; k < n + 2; k++)
        {
            sums[k] = default;
        }

        totals[2] = T.Of(double.PositiveInfinity);
        for (int first = from; first < to; first += groupsPerPass)
        {
            int count = Math.Min(groupsPerPass, to - first), used = Math.Min(Group * count, vectors - Group * first);
            T* group = data + (nint)first * (2 * n + 3) * Group;
            Distances(group, count, x, xx, products, phi, totals + 2);
            radial.Apply(phi, used);
            Gradients(group, used, products, phi, sums, totals);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Distances<T>(T* group, int count, double* x, double xx, T* products, T* phi, T* nearest)
        where T : unmanaged, ILanes<T>
    {
        int n = dimension;
        T norm = T.Of(xx), least = *nearest;
        for (; count > 0; count--, group += 3 * Group, products += 2 * Group)
        {
            Products(group, x, n, products);
            group += 2 * n * Group;
            for (int v = 0; v < Group; v++, phi += 3)
            {
                T r2 = Term.SquaredDistance(norm, group[v], products[v]);
                *phi = r2;
                least = T.Min(least, r2);
            }
        }

        *nearest = least;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Gradients<T>(T* group, int used, T* products, T* phi, T* sums, T* totals)
        where T : unmanaged, ILanes<T>
    {
        int n = dimension, power = degree;
        T p = T.Of(power), valueSum = totals[0], offsetSum = totals[1];
        for (; used > 0; used -= Group, group += (2 * n + 3) * Group, products += 2 * Group)
        {
            T* scalars = group + 2 * n * Group;
            for (T* item = products; item < products + Group; item++, scalars++, phi += 3)
            {
                if (item >= products + used)
                {
                    item[0] = default;
                    continue;
                }

                Term.At(power, p, phi, item[0], item[Group], scalars[Group], scalars[2 * Group], out T value, out T alongOffset, out T alongCenter, out T alongDirection);
                valueSum += value;
                offsetSum += alongOffset;
                item[0] = alongCenter - alongOffset;
                item[Group] = alongDirection;
            }

            Accumulate(group, products, n, sums);
        }

        totals[0] = valueSum;
        totals[1] = offsetSum;
    }
}
