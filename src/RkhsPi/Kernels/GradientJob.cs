using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>Values and gradients of a sum of basis functions at many points, with one point in each lane.</summary>
internal readonly unsafe struct GradientJob : IJob
{
    // A panel holds these four vectors, then x, then the part of the gradient that is not along x.
    private const int XX = 0;
    private const int Value = 1;
    private const int AlongPoint = 2;
    private const int Nearest = 3;
    private const int Header = 4;

    // Two centers at once give the inner products enough independent sums to keep the processor busy.
    private const int Step = 2;

    // This many centers pass through each stage before the next stage starts.
    private const int Chunk = 16;

    private CenterRows Centers { get; init; }

    private int Count { get; init; }

    private int PointsPerItem { get; init; }

    private double* Points { get; init; }

    private double* Values { get; init; }

    private double* Gradients { get; init; }

    private double* NearestDistances { get; init; }

    /// <summary>Runs the job. The callers have checked the lengths, and the last two spans may be empty.</summary>
    public static void Run(
        KernelBasis basis,
        ReadOnlySpan<double> points,
        Span<double> values,
        Span<double> gradients,
        Span<double> nearest)
    {
        int n = basis.Dimension;
        int count = values.Length;
        int perItem = Panel.PointsPerItem(count, basis.Loops.Width, Header + 2 * n);
        fixed (double* y = basis.Table.Points, b = basis.Table.Directions)
        fixed (CenterScalars* scalars = basis.Scalars)
        fixed (double* x = points, v = values, g = gradients, d = nearest)
        {
            GradientJob job = new()
            {
                Centers = new CenterRows(basis, y, b, scalars),
                Count = count,
                PointsPerItem = perItem,
                Points = x,
                Values = v,
                Gradients = g,
                NearestDistances = d,
            };
            Workers.Run(job, (count + perItem - 1) / perItem, KernelLoops.FlopsPerTerm(n) * count * basis.Count);
        }
    }

    public void Run(int item) => Centers.Loops.Gradients(this, item);

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run<T, TProfile>(int item)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        int start = item * PointsPerItem;
        int end = Math.Min(Count, start + PointsPerItem);
        int panelSize = Header + 2 * Centers.Dimension;
        int scratchSize = Chunk * (sizeof(Meeting<T>) + 2 * sizeof(T)) / sizeof(double);
        double* buffer = stackalloc double[Tile.AlignmentSlack + scratchSize + PointsPerItem * panelSize];
        Meeting<T>* meetings = Tile.Align<Meeting<T>>(buffer);
        T* products = (T*)(meetings + Chunk);
        T* panels = products + 2 * Chunk;
        T* panelsEnd = panels;
        for (int at = start; at < end; at += T.Count, panelsEnd += panelSize)
        {
            Fill(panelsEnd, at, end - at);
        }

        for (int first = 0; first < Centers.Count; first += Chunk)
        {
            int chunk = Math.Min(Chunk, Centers.Count - first);
            for (T* panel = panels; panel < panelsEnd; panel += panelSize)
            {
                Multiply(first, chunk, panel + Header, products);
                Meet<T, TProfile>(first, chunk, panel, products, meetings);
                ToCoefficients<T, TProfile>(first, chunk, panel, meetings, products);
                if (Gradients != null)
                {
                    Accumulate(first, chunk, products, panel + Header + Centers.Dimension);
                }
            }
        }

        WriteResults((double*)panels, T.Count, start, end);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Fill<T>(T* panel, int first, int available)
        where T : unmanaged, ILanes<T>
    {
        int n = Centers.Dimension;
        T* x = panel + Header;
        new Span<double>(x, 2 * n * T.Count).Clear();
        for (int lane = 0; lane < Math.Min(available, T.Count); lane++)
        {
            Panel.SetLane(x, lane, Points + (nint)(first + lane) * n, n);
        }

        panel[XX] = Panel.Dot(x, x, n);
        panel[Value] = default;
        panel[AlongPoint] = default;
        panel[Nearest] = T.Of(double.PositiveInfinity);
    }

    // Writes ⟨x, y⟩ and ⟨x, b⟩ for each center of a chunk. An odd last center pairs with itself.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Multiply<T>(int first, int chunk, T* panel, T* products)
        where T : unmanaged, ILanes<T>
    {
        nint n = Centers.Dimension;
        for (int j = 0; j < chunk; j += Step, products += 2 * Step)
        {
            double* y = Centers.Points + (first + j) * n;
            double* b = Centers.Directions + (first + j) * n;
            double* nextY = j + 1 < chunk ? y + n : y;
            double* nextB = j + 1 < chunk ? b + n : b;
            T xy = default, xb = default, xNextY = default, xNextB = default;
            T* x = panel;
            for (nint k = 0; k < n; k++, x++)
            {
                T xk = *x;
                T.AddProduct(xk, T.Of(y[k]), ref xy);
                T.AddProduct(xk, T.Of(b[k]), ref xb);
                T.AddProduct(xk, T.Of(nextY[k]), ref xNextY);
                T.AddProduct(xk, T.Of(nextB[k]), ref xNextB);
            }

            products[0] = xy;
            products[1] = xb;
            products[2] = xNextY;
            products[3] = xNextB;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Meet<T, TProfile>(int first, int chunk, T* panel, T* products, Meeting<T>* meeting)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        KernelShape shape = Centers.Shape;
        T xx = panel[XX];
        T nearest = panel[Nearest];
        CenterScalars* center = Centers.Scalars + first;
        for (CenterScalars* end = center + chunk; center < end; center++, meeting++, products += 2)
        {
            T r2 = meeting->SetProducts(xx, T.Of(center->YY), products[0], products[1]);
            nearest = T.Min(nearest, r2);
            meeting->SetProfile<TProfile>(shape, r2);
        }

        panel[Nearest] = nearest;
    }

    // Writes each center's coefficients of y and of b in the gradient.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void ToCoefficients<T, TProfile>(int first, int chunk, T* panel, Meeting<T>* meeting, T* coefficients)
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        KernelShape shape = Centers.Shape;
        T value = default;
        T alongPoint = default;
        CenterScalars* center = Centers.Scalars + first;
        for (CenterScalars* end = center + chunk; center < end; center++, meeting++, coefficients += 2)
        {
            Term<T> term = Term<T>.At<TProfile>(shape, *meeting, T.Of(center->YB), T.Of(center->ValueWeight));
            value += term.Value;
            alongPoint += term.AlongOffset;
            coefficients[0] = term.AlongCenter - term.AlongOffset;
            coefficients[1] = term.AlongDirection;
        }

        panel[Value] += value;
        panel[AlongPoint] += alongPoint;
    }

    // Adds each center's y and b, times their coefficients, to two coordinates of the gradient at a time.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Accumulate<T>(int first, int chunk, T* coefficients, T* gradient)
        where T : unmanaged, ILanes<T>
    {
        nint n = Centers.Dimension;
        for (nint k = 0; k < n; k += Step)
        {
            nint next = Math.Min(k + 1, n - 1);
            double* y = Centers.Points + first * n;
            double* b = Centers.Directions + first * n;
            T fromY = default, fromB = default, nextFromY = default, nextFromB = default;
            for (T* pair = coefficients; pair < coefficients + 2 * chunk; pair += 2, y += n, b += n)
            {
                T ofCenter = pair[0];
                T ofDirection = pair[1];
                T.AddProduct(ofCenter, T.Of(y[k]), ref fromY);
                T.AddProduct(ofDirection, T.Of(b[k]), ref fromB);
                T.AddProduct(ofCenter, T.Of(y[next]), ref nextFromY);
                T.AddProduct(ofDirection, T.Of(b[next]), ref nextFromB);
            }

            gradient[k] += fromY + fromB;
            if (next != k)
            {
                gradient[next] += nextFromY + nextFromB;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void WriteResults(double* panels, int width, int start, int end)
    {
        int n = Centers.Dimension;
        for (int first = start; first < end; first += width, panels += (Header + 2 * n) * width)
        {
            double* lane = panels;
            for (nint at = first; at < Math.Min(end, first + width); at++, lane++)
            {
                Values[at] = lane[Value * width];
                if (NearestDistances != null)
                {
                    NearestDistances[at] = lane[Nearest * width];
                }

                double* x = lane + Header * width;
                for (int k = 0; k < n && Gradients != null; k++)
                {
                    Gradients[at * n + k] = lane[AlongPoint * width] * x[k * width] + x[(n + k) * width];
                }
            }
        }
    }
}
