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

    /// <summary>The fit to some samples, with the smoothing that best predicts the costs of others.</summary>
    public static FittedPart Fit(Expansion expansion, Sample[] samples, Sample[] validation, NaturalUnits units)
    {
        int count = 1 + expansion.FeatureCount + expansion.CenterCount;
        double meanCost = samples.Select(sample => sample.Decision.CostToGo).DefaultIfEmpty().Average() + double.Epsilon;
        double[] weights = [.. samples.Select(sample => sample.ValueWeight(meanCost))];
        double[][] terms = [.. samples.Select(sample => Terms(expansion, sample, units))];
        double[][] rows = [.. Enumerable.Range(0, count).Select(i => terms.Zip(weights, (of, w) => w * of[i]).ToArray())];
        double[] wanted = [.. samples.Zip(weights, (sample, weight) => weight * sample.LogCostOverLqr)];
        Matrix products = Products(rows);
        Vector targets = Vector.Build.Dense(count, i => Spans.Dot(rows[i], wanted));

        double[][] validationTerms = [.. validation.Select(sample => Terms(expansion, sample, units))];
        double Error(double[] solution) => validation.Zip(validationTerms, (sample, ofSample) =>
        {
            double fittedOverTrue = Math.Exp(Spans.Dot(ofSample, solution) - sample.LogCostOverLqr);
            return Math.Pow(sample.Decision.CostToGo * (fittedOverTrue - 1), 2);
        }).Sum();

        IEnumerable<double[]> solutions = Smoothings.Select(smoothing => Solve(products, targets, smoothing));
        return Unscaled(solutions.MinBy(Error)!, expansion, units);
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

    // The constant, the features and the bumps, each times the fitted part's share.
    private static double[] Terms(Expansion expansion, Sample sample, NaturalUnits units)
    {
        float[] features = [.. sample.Features.Zip(units.Features, (feature, unit) => (float)(feature / unit))];
        float[] point = expansion.Map(features);
        float Bump(int j) =>
            1 / (1 + MathF.Exp(expansion.LogSharpness(j)) * Expansion.SquaredDistance(point, expansion.Position(j)));
        float[] terms = [1, .. features, .. Enumerable.Range(0, expansion.CenterCount).Select(Bump)];
        return Array.ConvertAll(terms, term => sample.Share * term);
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
