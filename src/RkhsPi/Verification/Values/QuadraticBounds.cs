using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Verification;

/// <summary>
/// The bounds α|z|² ≤ v ≤ β|z|², where z is the distance from the set-point in the kernel's coordinates.
/// </summary>
internal sealed record QuadraticBounds(double Alpha, double Beta, double[] Scale)
{
    // A value that was fitted to a bound may miss it by this share of the upper one.
    private const double Slack = 1e-6;

    /// <summary>
    /// The paper's choice: half the least and twice the largest eigenvalue of P. It is sure to hold only near the
    /// set-point.
    /// </summary>
    public static QuadraticBounds Default(Plant plant, double[] scale)
    {
        Matrix riccati = Matrix.Build.DenseOfRowMajor(plant.N, plant.N, plant.Linear.Law.Riccati);
        Matrix symmetric = (riccati + riccati.Transpose()) / 2;
        Matrix scaled = symmetric.MapIndexed((i, j, entry) => entry * (scale[i] * scale[j]));
        double[] eigenvalues = Riccati.SymmetricEigenvalues(scaled);
        return new(Math.Max(0, eigenvalues.Min() / 2), 2 * eigenvalues.Max(), scale);
    }

    /// <summary>|z|² for each of a list of distances.</summary>
    public double[] Squares(double[] offsets)
    {
        int n = Scale.Length;
        double[] squares = new double[offsets.Length / n];
        for (int k = 0; k < squares.Length; k++)
        {
            for (int i = 0; i < n; i++)
            {
                double z = offsets[k * n + i] / Scale[i];
                squares[k] += z * z;
            }
        }

        return squares;
    }

    public bool Hold(double[] squares, double[] values)
    {
        double least = Alpha - Slack * Beta;
        double most = (1 + Slack) * Beta;
        bool HoldAt(int k) => values[k] >= least * squares[k] && values[k] <= most * squares[k];
        return Enumerable.Range(0, squares.Length).All(HoldAt);
    }
}
