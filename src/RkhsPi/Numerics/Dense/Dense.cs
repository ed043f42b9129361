namespace RkhsPi.Numerics;

/// <summary>
/// Blocked, threaded dense algebra on a <see cref="DenseBackend"/>. A symmetric matrix and a factor U live in the upper
/// triangle, and the lower one is scratch. The blocks do not depend on the number of threads, so the results do not.
/// </summary>
/// <param name="factorizer">Factors the triangles on the diagonal.</param>
/// <param name="products">Does the products and substitutions, if that is to be another back end.</param>
internal sealed unsafe class Dense(DenseBackend factorizer, DenseBackend? products = null)
{
    private const int Leaf = DenseBackend.MaxTriangle;
    private const int Depth = DenseBackend.MaxBlock;

    // Below this many operations one thread is done before a second has joined.
    private const double WorthSharing = 1e6;

    private static readonly Lazy<Dense> Chosen =
        new(() => LapackLoader.Load(Environment.GetEnvironmentVariable("RKHSPI_LAPACK")));

    public static Dense Default => Chosen.Value;

    public DenseBackend Factorizer { get; } = factorizer;

    public DenseBackend Products { get; } = products ?? factorizer;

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

    /// <summary>Overwrites y with A⁻¹y, where A = UᵀU.</summary>
    public static void SolveFactored(DenseView u, Span<double> y)
    {
        SolveTransposed(u, y);
        Solve(u, y);
    }

    /// <summary>Overwrites A with U, where A = UᵀU. Returns false if A is not positive definite.</summary>
    public bool Cholesky(DenseView a)
    {
        using Lease lease = new(Factorizer);
        return Factor(a, Depth);
    }

    /// <summary>Overwrites B with U⁻ᵀB.</summary>
    public void SolveTransposed(DenseView u, DenseView b)
    {
        using Lease lease = new(Products);

        // Each strip of columns is one item. Wide strips spread the cost of packing U, and narrow ones keep all threads
        // busy.
        int width = b.Columns switch
        {
            <= 256 => 64,
            <= 1024 => 256,
            _ => 192,
        };
        bool parallel = (double)u.Rows * u.Rows * b.Columns >= WorthSharing;
        Workers.ForRanges(b.Columns, width, parallel, (from, to) => Substitute(u, b.ColumnRange(from, to)));
    }

    /// <summary>Subtracts AᵀA from the upper triangle of C.</summary>
    public void SubtractSquare(DenseView a, DenseView c)
    {
        using Lease lease = new(Products);

        // Each band of rows is one item. Its part below the diagonal is wasted, so a smaller matrix has lower bands.
        int n = c.Rows;
        int height = n switch
        {
            <= 256 => Leaf / 2,
            <= 1024 => Leaf,
            _ => Depth,
        };
        bool parallel = (double)n * n * a.Rows >= WorthSharing;
        Workers.ForRanges(n, height, parallel, (from, to) =>
            SubtractProduct(a.ColumnRange(from, to), a.ColumnRange(from, n), c.Block(from, from, to - from, n - from)));
    }

    private bool Factor(DenseView a, int step)
    {
        int n = a.Rows;
        if (n == 0)
        {
            return true;
        }

        if (n <= Leaf)
        {
            fixed (double* data = a.Span)
            {
                // Not every LAPACK reports a NaN pivot, but one always reaches the last entry.
                return Factorizer.Factor(n, data, a.Stride) && double.IsFinite(a[n - 1, n - 1]);
            }
        }

        for (int start = 0; start < n; start += step)
        {
            int size = Math.Min(step, n - start);
            int next = start + size;
            DenseView corner = a.Block(start, start, size, size);
            DenseView panel = a.Block(start, next, size, n - next);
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
        if (n == 0)
        {
            return;
        }

        if (n <= Leaf)
        {
            fixed (double* factor = u.Span, right = b.Span)
            {
                Products.Solve(n, b.Columns, factor, u.Stride, right, b.Stride);
            }

            return;
        }

        int step = n > Depth ? Depth : Leaf;
        for (int start = 0; start < n; start += step)
        {
            int size = Math.Min(step, n - start);
            DenseView rows = b.RowRange(start, start + size);
            SubtractProduct(u.Block(0, start, start, size), b.RowRange(0, start), rows);
            Substitute(u.Block(start, start, size, size), rows);
        }
    }

    // C −= AᵀB.
    private void SubtractProduct(DenseView a, DenseView b, DenseView c)
    {
        for (int k = 0; k < a.Rows; k += Depth)
        {
            int depth = Math.Min(Depth, a.Rows - k);
            fixed (double* left = a.Row(k), right = b.Row(k), result = c.Span)
            {
                Products.SubtractProduct(c.Rows, c.Columns, depth, left, a.Stride, right, b.Stride, result, c.Stride);
            }
        }
    }

    private readonly ref struct Lease
    {
        private readonly DenseBackend backend;

        public Lease(DenseBackend backend)
        {
            this.backend = backend;
            backend.Enter();
        }

        public void Dispose() => backend.Leave();
    }
}
