using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Analysis;

/// <summary>The bounds α|z|² ≤ v ≤ β|z|², where z is the distance from the set-point in the kernel's coordinates.</summary>
internal sealed record QuadraticBounds(double Alpha, double Beta, double[] Scale)
{
    /// <summary>The paper's choice: half the least and twice the largest eigenvalue of P. It is sure to hold only near the set-point.</summary>
    public static QuadraticBounds Default(Plant plant, double[] scale)
    {
        double[] p = plant.Linear.Law.Riccati;
        double[] eigenvalues = Riccati.SymmetricEigenvalues(Matrix.Build.Dense(plant.N, plant.N, (i, j) => (p[i * plant.N + j] + p[j * plant.N + i]) / 2 * (scale[i] * scale[j])));
        return new(Math.Max(0, eigenvalues.Min() / 2), 2 * eigenvalues.Max(), scale);
    }

    /// <summary>|z|² for each of a list of distances.</summary>
    public double[] Squares(double[] offsets)
    {
        double[] squares = new double[offsets.Length / Scale.Length];
        for (int k = 0, at = 0; k < squares.Length; k++)
        {
            foreach (double unit in Scale)
            {
                double z = offsets[at++] / unit;
                squares[k] += z * z;
            }
        }

        return squares;
    }

    public bool Hold(double[] squares, double[] values) =>
        Enumerable.Range(0, squares.Length).All(k => values[k] >= (Alpha - 1e-6 * Beta) * squares[k] && values[k] <= (1 + 1e-6) * Beta * squares[k]);
}
