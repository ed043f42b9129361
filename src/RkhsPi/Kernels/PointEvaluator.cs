using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// The value and gradient of a sum of basis functions at one point, with one center in each lane. The centers are
/// stored in groups of two registers, in the order of their use, so that an evaluation is one stream through memory.
/// </summary>
internal sealed unsafe class PointEvaluator
{
    // A group holds these three vectors, then y and b for each coordinate in turn.
    private const int YY = 0;
    private const int YB = 1;
    private const int ValueWeight = 2;
    private const int Header = 3;

    // A sweep's sums are these three vectors, then the part of the gradient that is not along the point.
    private const int Value = 0;
    private const int AlongPoint = 1;
    private const int Nearest = 2;

    // A table of more numbers than this outgrows a second-level cache of 1 MB.
    private const int MostCachedNumbers = 100_000;

    // The second stage reads the groups of a pass again, while the next pass is fetched. Both must fit the first cache.
    private const int NumbersPerPass = 2048;
    private const int MostGroupsPerPass = 8;

    private readonly KernelLoops loops;
    private readonly KernelShape shape;
    private readonly DenseView storage;
    private readonly double* table;
    private readonly int dimension;
    private readonly int groups;
    private readonly int groupsPerPass;
    private readonly bool inHalves;

    // A table that outgrows the cache is summed in two halves, starting with the one that the last call left there.
    // The halves have sums of their own, so the order changes no bit, and a race on this flag does no harm.
    private bool secondHalfIsCached;

    public PointEvaluator(KernelBasis basis)
    {
        loops = basis.Loops;
        dimension = basis.Dimension;
        shape = new KernelShape(basis.Kernel, dimension);
        int width = loops.Width;
        int groupSize = (Header + 2 * dimension) * width;
        groups = (basis.Count + width - 1) / width;
        groupsPerPass = Math.Clamp(NumbersPerPass / groupSize, 1, MostGroupsPerPass);
        inHalves = groups * groupSize > MostCachedNumbers;
        storage = DenseView.Allocate(1, groups * groupSize);
        table = (double*)Unsafe.AsPointer(ref storage[0, 0]);
        for (int j = 0; j < groups * width; j++)
        {
            Store(basis, j, storage.Span[(j / width * groupSize + j % width)..], width);
        }
    }

    /// <summary>Returns the value, and gives the gradient and the squared distance to the nearest center.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Evaluate(ReadOnlySpan<double> point, Span<double> gradient, out double nearest)
    {
        fixed (double* x = point[..dimension], g = gradient[..dimension])
        {
            return loops.Evaluate(this, x, g, out nearest);
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Evaluate<T, TProfile>(double* x, double* gradient, out double nearest)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        int n = dimension;
        int scratchSize = MostGroupsPerPass * sizeof(Meeting<LanePair<T>>) / sizeof(double);
        double* buffer = stackalloc double[Tile.AlignmentSlack + scratchSize + 2 * (Header + n) * T.Count];
        Meeting<LanePair<T>>* meetings = Tile.Align<Meeting<LanePair<T>>>(buffer);
        T* sums = (T*)(meetings + MostGroupsPerPass);
        if (inHalves)
        {
            SweepHalves<T, TProfile>(x, sums, meetings);
        }
        else
        {
            Sweep<T, TProfile>(0, groups, x, sums, meetings);
        }

        double alongPoint = T.Sum(sums[AlongPoint]);
        for (int k = 0; k < n; k++)
        {
            gradient[k] = T.Sum(sums[Header + k]) + alongPoint * x[k];
        }

        nearest = T.Least(sums[Nearest]);
        GC.KeepAlive(this);
        return T.Sum(sums[Value]);
    }

    // Spare lanes repeat the first center with no weight, so that they change neither the sums nor the nearest center.
    private static void Store(KernelBasis basis, int index, Span<double> lane, int width)
    {
        bool spare = index >= basis.Count;
        int center = spare ? 0 : index;
        ReadOnlySpan<double> y = basis.Table.Point(center);
        ReadOnlySpan<double> b = basis.Table.Direction(center);
        CenterScalars scalars = basis.Scalars[center];
        lane[YY * width] = scalars.YY;
        lane[YB * width] = spare ? 0 : scalars.YB;
        lane[ValueWeight * width] = spare ? 0 : scalars.ValueWeight;
        for (int k = 0; k < y.Length; k++)
        {
            lane[(Header + 2 * k) * width] = y[k];
            lane[(Header + 2 * k + 1) * width] = spare ? 0 : b[k];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void SweepHalves<T, TProfile>(double* x, T* sums, Meeting<LanePair<T>>* meetings)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        int middle = groups / 2;
        T* others = sums + Header + dimension;
        if (secondHalfIsCached)
        {
            secondHalfIsCached = false;
            Sweep<T, TProfile>(middle, groups, x, others, meetings);
            Sweep<T, TProfile>(0, middle, x, sums, meetings);
        }
        else
        {
            secondHalfIsCached = true;
            Sweep<T, TProfile>(0, middle, x, sums, meetings);
            Sweep<T, TProfile>(middle, groups, x, others, meetings);
        }

        for (int k = 0; k < Header + dimension; k++)
        {
            sums[k] = k == Nearest ? T.Min(sums[k], others[k]) : sums[k] + others[k];
        }
    }

    // Writes the sums of a run of groups.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Sweep<T, TProfile>(int from, int to, double* x, T* sums, Meeting<LanePair<T>>* meetings)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        int n = dimension;
        double xx = Panel.OrderedDot(new ReadOnlySpan<double>(x, n), new ReadOnlySpan<double>(x, n));
        for (int k = 0; k < Header + n; k++)
        {
            sums[k] = default;
        }

        sums[Nearest] = T.Of(double.PositiveInfinity);
        for (int first = from; first < to; first += groupsPerPass)
        {
            int count = Math.Min(groupsPerPass, to - first);
            LanePair<T>* group = (LanePair<T>*)table + (nint)first * (Header + 2 * n);
            Meet<T, TProfile>(group, count, x, xx, meetings, sums);
            Accumulate<T, TProfile>(group, count, meetings, sums);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Meet<T, TProfile>(
        LanePair<T>* group, int count, double* x, double xx, Meeting<LanePair<T>>* meeting, T* sums)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        KernelShape kernel = shape;
        double* end = x + dimension;
        LanePair<T> norm = LanePair<T>.Of(xx);
        T nearest = sums[Nearest];
        for (; count > 0; count--, meeting++)
        {
            LanePair<T> yy = group[YY];
            LanePair<T> xy = default;
            LanePair<T> xb = default;
            group += Header;
            for (double* coordinate = x; coordinate < end; coordinate++, group += 2)
            {
                LanePair<T> xk = LanePair<T>.Of(*coordinate);
                xy = LanePair<T>.Fma(xk, group[0], xy);
                xb = LanePair<T>.Fma(xk, group[1], xb);
            }

            LanePair<T> r2 = meeting->SetProducts(norm, yy, xy, xb);
            nearest = T.Min(nearest, T.Min(r2.First, r2.Second));
            meeting->SetProfile<TProfile>(kernel, r2);
        }

        sums[Nearest] = nearest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Accumulate<T, TProfile>(LanePair<T>* group, int count, Meeting<LanePair<T>>* meeting, T* sums)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        KernelShape kernel = shape;
        T* end = sums + Header + dimension;
        nint ahead = groupsPerPass * (Header + 2 * dimension);
        T value = sums[Value];
        T alongPoint = sums[AlongPoint];
        for (; count > 0; count--, meeting++)
        {
            var term = Term<LanePair<T>>.At<TProfile>(kernel, *meeting, group[YB], group[ValueWeight]);
            value += term.Value.First + term.Value.Second;
            alongPoint += term.AlongOffset.First + term.AlongOffset.Second;
            LanePair<T> ofCenter = term.AlongCenter - term.AlongOffset;

            // This stage needs nothing from the outer caches, so it fetches much of what the next pass will.
            LanePair<T>.Prefetch(group + ahead + YB);
            LanePair<T>.Prefetch(group + ahead + ValueWeight);
            group += Header;
            for (T* sum = sums + Header; sum < end; sum++, group += 2)
            {
                LanePair<T> part = LanePair<T>.Fma(ofCenter, group[0], term.AlongDirection * group[1]);
                *sum += part.First + part.Second;
                LanePair<T>.Prefetch(group + ahead);
            }
        }

        sums[Value] = value;
        sums[AlongPoint] = alongPoint;
    }
}
