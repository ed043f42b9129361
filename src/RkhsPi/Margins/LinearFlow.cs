using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Margins;

/// <summary>
/// The exact flow of z' = J z + forcing over a time h: the exponential of hJ, and the functions
/// φₖ = Σ (hJ)ʲ / (j + k)! that carry a forcing that is constant, linear or quadratic in time.
/// </summary>
internal sealed record LinearFlow(Matrix Exponential, Matrix Phi1, Matrix Phi2, Matrix Phi3)
{
    // With hJ of this norm, the series' first omitted term is below the rounding error.
    private const double SeriesNorm = 0.25;
    private const int SeriesTerms = 10;

    public static LinearFlow Over(Matrix jacobian, double time)
    {
        double norm = Math.Min(time * jacobian.L1Norm(), double.MaxValue * SeriesNorm);
        int halvings = norm > SeriesNorm ? (int)Math.Ceiling(Math.Log2(norm / SeriesNorm)) : 0;
        LinearFlow flow = BySeries(Math.ScaleB(time, -halvings) * jacobian);
        for (int k = 0; k < halvings; k++)
        {
            flow = flow.Doubled();
        }

        return flow;
    }

    /// <summary>The flow over twice the time.</summary>
    public LinearFlow Doubled() => new(
        Exponential * Exponential,
        (Exponential * Phi1 + Phi1) / 2,
        (Exponential * Phi2 + Phi1 + Phi2) / 4,
        (Exponential * Phi3 + Phi1 / 2 + Phi2 + Phi3) / 8);

    private static LinearFlow BySeries(Matrix small)
    {
        Matrix identity = Matrix.Build.DenseIdentity(small.RowCount);
        Matrix sum = identity;
        for (int term = SeriesTerms; term >= 1; term--)
        {
            sum = identity + small * sum / (term + 3);
        }

        Matrix phi3 = sum / 6;
        Matrix phi2 = identity / 2 + small * phi3;
        Matrix phi1 = identity + small * phi2;
        return new(identity + small * phi1, phi1, phi2, phi3);
    }
}
