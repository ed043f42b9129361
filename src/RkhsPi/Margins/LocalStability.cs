using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Margins;

/// <summary>The stability at the set-point of the law that a value function gives.</summary>
internal static class LocalStability
{
    /// <summary>
    /// The largest real part of the poles at the set-point under a value function's law, or infinity if they are not
    /// finite.
    /// </summary>
    public static double GrowthRate(Plant plant, ValueFunction function)
    {
        Matrix b = Matrix.Build.DenseOfArray(plant.Linear.B);
        Matrix inverseWeight = Matrix.Build.DenseOfRowMajor(plant.M, plant.M, plant.Law.InverseWeight);
        Matrix slope = b.TransposeThisAndMultiply(HessianAtSetpoint(plant, function)) / 2;
        if (plant.CrossWeight is not null)
        {
            slope += Matrix.Build.DenseOfRowMajor(plant.N, plant.M, plant.CrossWeight).Transpose();
        }

        Matrix gain = inverseWeight * slope;
        Matrix loop = Matrix.Build.DenseOfArray(plant.Linear.A) - b * gain;
        if (!loop.ForAll(double.IsFinite))
        {
            return double.PositiveInfinity;
        }

        Matrix scaled = loop.MapIndexed((i, j, entry) => entry * plant.HalfWidths[j] / plant.HalfWidths[i]);
        return Riccati.Eigenvalues(scaled).Max(pole => pole.Real);
    }

    private static Matrix HessianAtSetpoint(Plant plant, ValueFunction function)
    {
        const double StepShare = 1e-4;
        int n = plant.N;
        void Gradient(ReadOnlySpan<double> offset, Span<double> gradient) =>
            function.EvaluateBatch(offset, new double[n], new double[1], gradient, []);
        double[] Column(double width, int j) =>
            FiniteDifferences.Central(Gradient, n, new double[n], j, StepShare * width).Values;
        return Matrix.Build.DenseOfColumnArrays(plant.HalfWidths.Select(Column));
    }
}
