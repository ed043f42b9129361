using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Numerics;

/// <summary>
/// A mode of x′ = Ax + Bu that does not decay and that no input reaches, and the state that weighs most in it.
/// </summary>
internal sealed record HiddenMode(Complex Pole, int MainState)
{
    /// <summary>The worst such mode, if there is one. A coupling below the relative tolerance counts as none.</summary>
    public static HiddenMode? Find(Matrix a, Matrix b, double tolerance)
    {
        int n = a.RowCount;
        double[] rows = a.ToRowMajorArray();
        double negligible = tolerance * Spans.MaxAbs(rows);

        // An orthonormal basis of all that A reaches from the columns of B.
        List<double[]> basis = [];
        foreach (double[] column in b.ToColumnArrays())
        {
            Offer(basis, column, tolerance * Spans.MaxAbs(column));
        }

        for (int k = 0; k < basis.Count; k++)
        {
            double[] image = new double[n];
            Spans.Multiply(rows, basis[k], image);
            Offer(basis, image, negligible);
        }

        // While a direction is missing, some axis has a part of at least 1/√n in it.
        int reached = basis.Count;
        for (int i = 0; i < n; i++)
        {
            double[] axis = new double[n];
            axis[i] = 1;
            Offer(basis, axis, 0.5 / Math.Sqrt(n));
        }

        if (basis.Count == reached)
        {
            return null;
        }

        Matrix rest = Matrix.Build.DenseOfColumnArrays(basis[reached..]);
        Evd<double> modes = rest.TransposeThisAndMultiply(a * rest).Transpose().Evd(Symmetricity.Asymmetric);
        int worst = Enumerable.Range(0, rest.ColumnCount).MaxBy(k => modes.EigenValues[k].Real);
        if (modes.EigenValues[worst].Real < -negligible)
        {
            return null;
        }

        return new(modes.EigenValues[worst], (rest * modes.EigenVectors.Column(worst)).AbsoluteMaximumIndex());
    }

    // Adds the part of a vector that is outside the basis, if that part is long enough.
    private static void Offer(List<double[]> basis, double[] vector, double leastLength)
    {
        // The second pass removes what rounding left of the first.
        for (int pass = 0; pass < 2; pass++)
        {
            foreach (double[] known in basis)
            {
                Spans.AddScaled(-Spans.Dot(known, vector), known, vector);
            }
        }

        double length = Math.Sqrt(Spans.Dot(vector, vector));
        if (length > leastLength && basis.Count < vector.Length)
        {
            basis.Add(Array.ConvertAll(vector, entry => entry / length));
        }
    }
}
