using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>What <see cref="GramJob"/> does with its entries.</summary>
internal enum GramOutput
{
    /// <summary>One row per center and one column per functional.</summary>
    Block,

    /// <summary>As a block, but entries below the diagonal may be skipped.</summary>
    UpperTriangle,

    /// <summary>One sum over the centers per functional.</summary>
    Sums,
}

/// <summary>Applies functionals e s(x) + ⟨a, ∇s(x)⟩ to basis functions, with one functional in each lane.</summary>
internal readonly unsafe struct GramJob : IJob
{
    // A panel holds these four vectors, then x, then a.
    private const int XX = 0;
    private const int XA = 1;
    private const int ValueWeight = 2;
    private const int Sum = 3;
    private const int Header = 4;

    // This many centers pass through each stage before the next stage starts.
    private const int Chunk = 16;

    private CenterRows Centers { get; init; }

    private int Count { get; init; }

    private int PointsPerItem { get; init; }

    private double* Points { get; init; }

    private double* Directions { get; init; }

    private double* ValueWeights { get; init; }

    private int* Chosen { get; init; }

    private GramOutput Output { get; init; }

    private double* Result { get; init; }

    private int Stride { get; init; }

    /// <summary>Runs the job. The callers have checked the lengths.</summary>
    public static void Run(
        KernelBasis basis, FunctionalRows functionals, GramOutput output, Span<double> result, int stride)
    {
        int n = basis.Dimension;
        int count = functionals.Chosen.IsEmpty ? functionals.Points.Length / n : functionals.Chosen.Length;
        int perItem = Panel.PointsPerItem(count, basis.Loops.Width, Header + 2 * n);
        fixed (double* y = basis.Table.Points, b = basis.Table.Directions)
        fixed (CenterScalars* scalars = basis.Scalars)
        fixed (double* x = functionals.Points, a = functionals.Directions, e = functionals.ValueWeights)
        fixed (int* chosen = functionals.Chosen)
        fixed (double* target = result)
        {
            GramJob job = new()
            {
                Centers = new CenterRows(basis, y, b, scalars),
                Count = count,
                PointsPerItem = perItem,
                Points = x,
                Directions = a,
                ValueWeights = e,
                Chosen = chosen,
                Output = output,
                Result = target,
                Stride = stride,
            };

            // Filling a panel costs about as much as two centers.
            double flops = KernelLoops.FlopsPerTerm(n) * count * (basis.Count + 2);
            Workers.Run(job, (count + perItem - 1) / perItem, flops);
        }
    }

    /// <summary>The Gram entry of each functional with itself.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Diagonal(Kernel kernel, FunctionalTable table)
    {
        KernelShape shape = new(kernel, table.Dimension);
        (double phi0, double phi1, double phi2) = KernelLoops.For(kernel).Profile(shape, 0);
        double[] diagonal = new double[table.Count];
        for (int i = 0; i < diagonal.Length; i++)
        {
            ReadOnlySpan<double> x = table.Point(i);
            ReadOnlySpan<double> a = table.Direction(i);
            Lanes64 xx = new(Panel.OrderedDot(x, x));
            Lanes64 xa = new(Panel.OrderedDot(x, a));
            Lanes64 aa = new(Panel.OrderedDot(a, a));
            Lanes64 e = new(table.ValueWeights[i]);
            Term<Lanes64> term = Term<Lanes64>.Of(shape, new(phi0), new(phi1), new(phi2), xx, xa, xa, e);
            diagonal[i] = Lanes64.Sum(e * term.Value + term.AlongCenter * xa + term.AlongDirection * aa);
        }

        return diagonal;
    }

    public void Run(int item) => Centers.Loops.Gram(this, item);

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run<T, TProfile>(int item)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        // The last columns of a triangle are the longest, so they go first.
        int start = ((Count - 1) / PointsPerItem - item) * PointsPerItem;
        int end = Math.Min(Count, start + PointsPerItem);
        int panelSize = Header + 2 * Centers.Dimension;
        int scratchSize = Chunk * sizeof(Staged<T>) / sizeof(double);
        double* buffer = stackalloc double[Tile.AlignmentSlack + scratchSize + PointsPerItem * panelSize];
        Staged<T>* staged = Tile.Align<Staged<T>>(buffer);
        T* panels = (T*)(staged + Chunk);
        T* panel = panels;
        for (int at = start; at < end; at += T.Count, panel += panelSize)
        {
            Fill(panel, at, end - at);
        }

        for (int first = 0; first < Centers.Count; first += Chunk)
        {
            int chunk = Math.Min(Chunk, Centers.Count - first);
            panel = panels;
            for (int at = start; at < end; at += T.Count, panel += panelSize)
            {
                if (Output == GramOutput.UpperTriangle && at + T.Count <= first)
                {
                    continue;
                }

                Meet<T, TProfile>(first, chunk, panel, staged);
                Finish<T, TProfile>(first, chunk, panel, staged, at);
            }
        }

        panel = panels;
        for (int at = start; at < end && Output == GramOutput.Sums; at += T.Count, panel += panelSize)
        {
            CopyLanes((double*)(panel + Sum), Result + at, Math.Min(T.Count, end - at));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CopyLanes(double* source, double* target, int count)
    {
        for (int lane = 0; lane < count; lane++)
        {
            target[lane] = source[lane];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Fill<T>(T* panel, int first, int available)
        where T : unmanaged, ILanes<T>
    {
        int n = Centers.Dimension;
        T* x = panel + Header;
        T* a = x + n;
        panel[ValueWeight] = default;
        panel[Sum] = default;
        if (available < T.Count)
        {
            new Span<double>(x, 2 * n * T.Count).Clear();
        }

        for (int lane = 0; lane < Math.Min(available, T.Count); lane++)
        {
            nint row = Chosen == null ? first + lane : Chosen[first + lane];
            Panel.SetLane(x, lane, Points + row * n, n);
            Panel.SetLane(a, lane, Directions + row * n, n);
            if (ValueWeights != null)
            {
                ((double*)(panel + ValueWeight))[lane] = ValueWeights[row];
            }
        }

        panel[XX] = Panel.Dot(x, x, n);
        panel[XA] = Panel.Dot(x, a, n);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Meet<T, TProfile>(int first, int chunk, T* panel, Staged<T>* staged)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        KernelShape shape = Centers.Shape;
        nint n = Centers.Dimension;
        double* y = Centers.Points + first * n;
        double* b = Centers.Directions + first * n;
        CenterScalars* center = Centers.Scalars + first;
        for (Staged<T>* end = staged + chunk; staged < end; staged++, center++, y += n, b += n)
        {
            T xy = default, xb = default, ay = default, ab = default;
            T* x = panel + Header;
            T* a = x + n;
            for (nint k = 0; k < n; k++, x++, a++)
            {
                T xk = *x;
                T ak = *a;
                T yk = T.Of(y[k]);
                T bk = T.Of(b[k]);
                T.AddProduct(xk, yk, ref xy);
                T.AddProduct(xk, bk, ref xb);
                T.AddProduct(ak, yk, ref ay);
                T.AddProduct(ak, bk, ref ab);
            }

            staged->AY = ay;
            staged->AB = ab;
            T r2 = staged->Meeting.SetProducts(panel[XX], T.Of(center->YY), xy, xb);
            staged->Meeting.SetProfile<TProfile>(shape, r2);
        }
    }

    // Forms the entries of the panel that starts at the given functional, and writes or sums them.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Finish<T, TProfile>(int first, int chunk, T* panel, Staged<T>* staged, int at)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        KernelShape shape = Centers.Shape;
        bool sums = Output == GramOutput.Sums;
        int available = Count - at;
        nint stride = Stride;
        double* target = Result + first * stride + at;
        CenterScalars* center = Centers.Scalars + first;
        T xa = panel[XA];
        T valueWeight = panel[ValueWeight];
        T sum = default;
        for (Staged<T>* end = staged + chunk; staged < end; staged++, center++, target += stride)
        {
            Term<T> term = Term<T>.At<TProfile>(shape, staged->Meeting, T.Of(center->YB), T.Of(center->ValueWeight));
            T ay = staged->AY;
            T alongPoint = T.Fma(term.AlongOffset, xa - ay, term.Value * valueWeight);
            T entry = T.Fma(term.AlongCenter, ay, T.Fma(term.AlongDirection, staged->AB, alongPoint));
            if (sums)
            {
                sum += entry;
            }
            else if (available >= T.Count)
            {
                *(T*)target = entry;
            }
            else
            {
                staged->AY = entry;
                CopyLanes((double*)&staged->AY, target, available);
            }
        }

        panel[Sum] += sum;
    }

    private struct Staged<T>
        where T : unmanaged, ILanes<T>
    {
        public Meeting<T> Meeting;
        public T AY;
        public T AB;
    }
}
