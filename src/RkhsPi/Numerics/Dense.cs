namespace RkhsPi.Numerics;

/// <summary>
/// Blocked, threaded dense algebra on a <see cref="DenseBackend"/>. A symmetric matrix and a factor U live in the upper
/// triangle, and the lower one is scratch. The blocks do not depend on the number of threads, so the results do not.
/// </summary>
internal sealed unsafe class Dense(DenseBackend backend)
{
    private const int Leaf = DenseBackend.MaxTriangle, Depth = DenseBackend.MaxBlock;

    public static Dense Default => field ??= new(DenseBackend.Current);

    /// <summary>Overwrites y with U⁻ᵀy.</summary>
    public static void SolveTransposed(DenseView u, Span<double> y)
    {
        for (int i = 0; i < u.Rows; i++)
        {
            y[i] /= u[i, i];
            Spans.AddScaled(-y[i], u.Row(i)[(i + 1)..], y[(i + 1)..u.Rows]);
        }
    }

    /// <summary>Overwrites y with U⁻¹y.</summary>
    public static void Solve(DenseView u, Span<double> y)
    {
        for (int i = u.Rows - 1; i >= 0; i--)
        {
            y[i] = (y[i] - Spans.Dot(u.Row(i)[(i + 1)..], y[(i + 1)..u.Rows])) / u[i, i];
        }
    }

    /// <summary>Overwrites A with U, where A = UᵀU. Returns false if A is not positive definite.</summary>
    public bool Cholesky(DenseView a)
    {
        using Lease lease = new(backend);
        return Factor(a, Depth);
    }

    /// <summary>Overwrites B with U⁻ᵀB.</summary>
    public void SolveTransposed(DenseView u, DenseView b)
    {
        using Lease lease = new(backend);
        int width = b.Columns <= 256 ? 64 : b.Columns <= 1024 ? 256 : 192;
        Workers.ForRanges(b.Columns, width, (double)u.Rows * u.Rows * b.Columns > 1e6, (from, to) => Substitute(u, b.Block(0, from, b.Rows, to - from)));
    }

    /// <summary>Subtracts AᵀA from the upper triangle of C.</summary>
    public void SubtractSquare(DenseView a, DenseView c)
    {
        using Lease lease = new(backend);
        int n = c.Rows, height = n > 1024 ? Depth : n > 256 ? Leaf : Leaf / 2;
        Workers.ForRanges(n, height, (double)n * n * a.Rows > 1e6, (from, to) =>
            SubtractProduct(a.Block(0, from, a.Rows, to - from), a.Block(0, from, a.Rows, n - from), c.Block(from, from, to - from, n - from)));
    }

    private bool Factor(DenseView a, int step)
    {
        int n = a.Rows;
        if (n <= Leaf)
        {
            fixed (double* data = a.Span)
            {
                // Not every LAPACK reports a NaN pivot, but one always reaches the last entry.
                return n == 0 || (backend.Factor(n, data, a.Stride) && double.IsFinite(a[n - 1, n - 1]));
            }
        }

        for (int start = 0; start < n; start += step)
        {
            int size = Math.Min(step, n - start), next = start + size;
            DenseView corner = a.Block(start, start, size, size), panel = a.Block(start, next, size, n - next);
            if (!Factor(corner, Leaf))
            {
                return false;
            }

            SolveTransposed(corner, panel);
            SubtractSquare(panel, a.Block(next, next, n - next, n - next));
        }

        return true;
    }

    private void Substitute(DenseView u, DenseView b)
    {
        int n = u.Rows;
        if (n <= Leaf)
        {
            fixed (double* factor = u.Span, right = b.Span)
            {
                if (n > 0)
                {
                    backend.Solve(n, b.Columns, factor, u.Stride, right, b.Stride);
                }
            }

            return;
        }

        int step = n > Depth ? Depth : Leaf;
        for (int start = 0; start < n; start += step)
        {
            int size = Math.Min(step, n - start);
            DenseView rows = b.Block(start, 0, size, b.Columns);
            SubtractProduct(u.Block(0, start, start, size), b.Block(0, 0, start, b.Columns), rows);
            Substitute(u.Block(start, start, size, size), rows);
        }
    }

    private void SubtractProduct(DenseView a, DenseView b, DenseView c)
    {
        fixed (double* left = a.Span, right = b.Span, result = c.Span)
        {
            for (int k = 0; k < a.Rows; k += Depth)
            {
                backend.SubtractProduct(
                    c.Rows, c.Columns, Math.Min(Depth, a.Rows - k), left + (nint)k * a.Stride, a.Stride, right + (nint)k * b.Stride, b.Stride, result, c.Stride);
            }
        }
    }

    private readonly ref struct Lease
    {
        private readonly DenseBackend backend;

        public Lease(DenseBackend backend) => (this.backend = backend).Enter();

        public void Dispose() => backend.Leave();
    }
}
