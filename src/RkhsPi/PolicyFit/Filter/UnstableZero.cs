using RkhsPi.Numerics;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.PolicyFit;

/// <summary>
/// A real invariant zero z &gt; 0 of the plant ẋ = A x + b u with the output y = c x + d u. Its minimum-phase output
/// m = y + w ẋ = z w x obeys ṁ = z (m − y). So once m is above a limit, it runs away unless y passes that limit too.
/// </summary>
/// <param name="Rate">z.</param>
/// <param name="Weights">w, for which w (z I − A) = c and w b = −d.</param>
internal sealed record UnstableZero(double Rate, double[] Weights)
{
    private const double ScanRatio = 1.2;

    /// <summary>The fastest one between two rates, or null.</summary>
    public static UnstableZero? Find(Matrix a, Vector b, Vector c, double d, double fastest, double slowest)
    {
        // Rosenbrock's system matrix. Its first rows are divided by the rate, which keeps the determinant in range.
        int n = a.RowCount;
        Matrix model = a.Append(b.ToColumnMatrix());
        Matrix output = Matrix.Build.DenseOfRowArrays([.. c, d]);
        Matrix SystemAt(double rate) => (model / rate - Matrix.Build.DenseIdentity(n, n + 1)).Stack(output);
        bool IsPositive(double rate) => SystemAt(rate).Determinant() > 0;

        bool signAbove = IsPositive(fastest);
        double below = fastest;
        while (below > slowest && IsPositive(below) == signAbove)
        {
            below /= ScanRatio;
        }

        if (IsPositive(below) == signAbove)
        {
            return null;
        }

        // The system matrix is then so nearly singular that one solve gives its null vector.
        double zero = Bisection.Largest(rate => rate <= below || IsPositive(rate) != signAbove, below * ScanRatio);
        Vector nullVector = SystemAt(zero).Transpose().Solve(Vector.Build.Dense(n + 1, i => Math.Sqrt(i + 1)));
        return new UnstableZero(zero, [.. nullVector.SubVector(0, n) / (zero * nullVector[n])]);
    }
}
