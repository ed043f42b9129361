namespace RkhsPi.Numerics;

/// <summary>
/// The three single-threaded routines that <see cref="Dense"/> builds on. Matrices are stored row by row, and U is the
/// upper triangle of its block. <see cref="Dense"/> does the threading, so no second thread pool competes with ours.
/// </summary>
internal abstract unsafe class DenseBackend
{
    /// <summary>The most rows of a triangle in one call.</summary>
    public const int MaxTriangle = 96;

    /// <summary>The most rows of the result, and the most depth, of a product in one call.</summary>
    public const int MaxBlock = 192;

    public abstract string Name { get; }

    /// <summary>Overwrites A with U, where A = UᵀU. Returns false if A is not positive definite.</summary>
    public abstract bool Factor(int n, double* a, int lda);

    /// <summary>Overwrites the n × columns matrix B with U⁻ᵀB.</summary>
    public abstract void Solve(int n, int columns, double* u, int ldu, double* b, int ldb);

    /// <summary>Subtracts AᵀB from the rows × columns matrix C.</summary>
    public abstract void SubtractProduct(
        int rows, int columns, int depth, double* a, int lda, double* b, int ldb, double* c, int ldc);

    /// <summary>Called before a series of calls.</summary>
    public virtual void Enter()
    {
    }

    /// <summary>Called after a series of calls.</summary>
    public virtual void Leave()
    {
    }
}
