using System.Runtime.CompilerServices;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Numerics;

internal static class MatrixNorms
{
    /// <summary>
    /// The Frobenius norm. MathNet's FrobeniusNorm forms all of A Aᵀ for its trace, which takes half as long as an inverse.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Norm(this Matrix matrix)
    {
        double[] entries = matrix.AsColumnMajorArray() ?? matrix.ToColumnMajorArray();
        int rows = matrix.RowCount;
        double sum = 0;
        for (int row = 0; row < rows; row++)
        {
            double ofRow = 0;
            for (int k = row; k < entries.Length; k += rows)
            {
                ofRow += entries[k] * entries[k];
            }

            sum += ofRow;
        }

        return Math.Sqrt(sum);
    }
}
