using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Removes the centers whose part the others and the linear term can best take over, and moves their weights to do so. That is
/// least squares on some samples, as in Hassibi and Stork's optimal brain surgeon.
/// </summary>
internal static class Pruning
{
    // With a hundredth of this, large weights came to cancel each other, and one law in three lost several times as much.
    private const double Ridge = 1e-4;

    /// <summary>A copy that has room for no more centers than it keeps.</summary>
    public static Expansion To(int centerCount, Expansion expansion, Sample[] samples, NaturalUnits units)
    {
        List<int> kept = [.. Enumerable.Range(0, expansion.CenterCount)];
        if (kept.Count <= centerCount)
        {
            return expansion.With(kept);
        }

        Matrix terms = Matrix.Build.DenseOfRowArrays(samples.Select(sample => TermsAt(expansion, sample, units)));
        Matrix gram = terms.TransposeThisAndMultiply(terms);
        gram.SetDiagonal(gram.Diagonal().Map(entry => entry > 0 ? (1 + Ridge) * entry : 1));
        Matrix inverse = gram.Inverse();
        Matrix weights = Matrix.Build.Dense(gram.RowCount, expansion.OutputCount, (t, k) => expansion.Numbers[PlaceOf(expansion, t, k)]);

        // The last output is the cost to go, which has no say.
        double Saliency(int center) => weights.Row(center).SkipLast(1).Sum(weight => weight * weight) / inverse[center, center];
        while (kept.Count > centerCount)
        {
            int removed = kept.MinBy(Saliency);
            Vector shares = inverse.Column(removed) / inverse[removed, removed];
            weights -= shares.OuterProduct(weights.Row(removed));
            inverse -= shares.OuterProduct(inverse.Row(removed));
            kept.Remove(removed);
        }

        Expansion moved = expansion.Copy();
        foreach ((int term, int output, double weight) in weights.EnumerateIndexed())
        {
            moved.Numbers[PlaceOf(moved, term, output)] = (float)weight;
        }

        return moved.With(kept);
    }

    // What the weights multiply: each center's bump, each feature, and one.
    private static double[] TermsAt(Expansion expansion, Sample sample, NaturalUnits units)
    {
        float[] features = [.. sample.Features.Zip(units.Features, (feature, unit) => (float)(feature / unit))];
        float[] point = expansion.Map(features);
        float Bump(int j) => 1 / (1 + MathF.Exp(expansion.LogSharpness(j)) * Expansion.SquaredDistance(point, expansion.Position(j)));
        float[] terms = [.. Enumerable.Range(0, expansion.CenterCount).Select(Bump), .. features, 1];
        return [.. terms.Select(term => sample.Share * term)];
    }

    private static int PlaceOf(Expansion expansion, int term, int output) => term < expansion.CenterCount
        ? expansion.WeightStart(term) + output
        : expansion.LinearStart(output) + term - expansion.CenterCount;
}
