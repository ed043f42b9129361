using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Simulations;

/// <summary>What the solvers ask about a plant under a feedback law.</summary>
internal static class ClosedLoop
{
    /// <summary>Runs from each start until the run is known to converge to the set-point, or to be lost.</summary>
    /// <param name="plant">The plant.</param>
    /// <param name="policy">The law.</param>
    /// <param name="starts">The first states.</param>
    /// <param name="tolerance">The relative accuracy of each run's cost.</param>
    /// <param name="record">Whether the runs keep their paths.</param>
    /// <param name="cancellation">Cancels the runs.</param>
    public static LoopRun[] RunAll(
        Plant plant,
        StateFunction policy,
        double[][] starts,
        double tolerance,
        bool record,
        CancellationToken cancellation)
    {
        LoopRunner runner = new(new(plant, policy), tolerance, starts.Length) { Records = record };
        return runner.RunAll(starts, cancellation);
    }

    /// <summary>
    /// The largest real part of the poles at the set-point under a value function's law, or infinity if they are not
    /// finite.
    /// </summary>
    public static double LocalGrowthRate(Plant plant, ValueFunction function)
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
