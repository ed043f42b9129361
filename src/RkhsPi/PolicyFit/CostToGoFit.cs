using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Fits a law's cost to go by least squares on its trained centers. The fit is to the logarithm of the
/// cost over LQR's, so the result is positive, and is LQR's at the set-point.
/// </summary>
internal static class CostToGoFit
{
    // This share of its diagonal is added to the normal equations, which keeps the weights fit for single precision.
    private const double Ridge = 1e-7;

    // A close fit overshoots many times beside a jump in the cost, where samples are few. These penalties on the
    // weights, as shares of the samples' total weight, give ever smoother fits.
    private static readonly double[] Smoothings = [0, 1e-6, 1e-5, 1e-4, 1e-3];

    // An error in the logarithm is weighted by the cost over the mean cost, which makes it an error in the cost itself.
    // The floor keeps the fit honest near the set-point, and the ceiling keeps a few far samples from ruling it.
    private const double WeightFloor = 0.2;
    private const double WeightCeiling = 20;

    /// <summary>Fits from the closest to the smoothest, to be told apart at states that are not samples.</summary>
    public static FittedPart[] Fits(Expansion expansion, IReadOnlyList<Sample> samples, NaturalUnits units)
    {
        int features = expansion.FeatureCount;
        int count = 1 + features + expansion.CenterCount;
        double meanCost = samples.Select(sample => sample.Decision.CostToGo).DefaultIfEmpty().Average() + double.Epsilon;

        // One row per term, and then the targets.
        double[][] rows = [.. Enumerable.Range(0, count + 1).Select(_ => new double[samples.Count])];
        Workers.For(samples.Count, parallel: true, k =>
        {
            Sample sample = samples[k];
            double weight = Math.Min(WeightFloor + sample.Decision.CostToGo / meanCost, WeightCeiling);
            WriteTerms(expansion, sample, units, weight * sample.Share, rows, k);
            rows[count][k] = weight * sample.LogCostOverLqr;
        });

        Matrix products = Products(rows[..count]);
        Vector targets = Vector.Build.Dense(count, i => Spans.Dot(rows[i], rows[count]));
        return [.. Smoothings.Select(smoothing => Unscaled(Solve(products, targets, smoothing), expansion, units))];
    }

    private static FittedPart Unscaled(double[] solution, Expansion expansion, NaturalUnits units)
    {
        int features = expansion.FeatureCount;
        double[] squaredWidths = LawBuilder.SquaredWidths(expansion);
        return new FittedPart(
            Bias: [solution[0]],
            Linear: [.. units.Features.Select((unit, i) => solution[1 + i] / unit)],
            Weights: [.. squaredWidths.Select((squaredWidth, j) => solution[1 + features + j] * squaredWidth)]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void WriteTerms(
        Expansion expansion, Sample sample, NaturalUnits units, double factor, double[][] rows, int column)
    {
        float[] features = [.. sample.Features.Zip(units.Features, (feature, unit) => (float)(feature / unit))];
        float[] point = expansion.Map(features);
        rows[0][column] = factor;
        for (int i = 0; i < features.Length; i++)
        {
            rows[1 + i][column] = factor * features[i];
        }

        for (int j = 0; j < expansion.CenterCount; j++)
        {
            float square = Expansion.SquaredDistance(point, expansion.Position(j));
            rows[1 + features.Length + j][column] = factor / (1 + MathF.Exp(expansion.LogSharpness(j)) * square);
        }
    }

    private static Matrix Products(double[][] rows)
    {
        int count = rows.Length;
        double[,] products = new double[count, count];
        Workers.For(count, parallel: true, i =>
        {
            for (int j = 0; j <= i; j++)
            {
                products[i, j] = products[j, i] = Spans.Dot(rows[i], rows[j]);
            }

            products[i, i] += Ridge * (products[i, i] + 1);
        });
        return Matrix.Build.DenseOfArray(products);
    }

    // The first term is the constant. Its square is the samples' total weight, and it is not penalized.
    private static double[] Solve(Matrix products, Vector targets, double smoothing)
    {
        Matrix penalized = products.Clone();
        for (int i = 1; i < penalized.RowCount; i++)
        {
            penalized[i, i] += smoothing * products[0, 0];
        }

        return penalized.Cholesky().Solve(targets).ToArray();
    }
}
