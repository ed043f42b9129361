namespace RkhsPi.Benchmarks;

/// <summary>A random, strongly convex function of z with its minimum at zero: ½ zᵀPz + Σ aₖ ψₖ(wₖ·z).</summary>
internal sealed class KnownValue
{
    private readonly int n;
    private readonly double[,] quadratic;
    private readonly Ridge[] ridges;

    /// <param name="random">The source of its coefficients.</param>
    /// <param name="n">The number of states.</param>
    /// <param name="coupled">How many of the first states are coupled. The others add only their squares.</param>
    public KnownValue(Random random, int n, int coupled)
    {
        this.n = n;
        quadratic = new double[n, n];
        for (int i = 0; i < n; i++)
        {
            quadratic[i, i] = i < coupled ? random.Between(1, 2) : 1;
            for (int j = 0; j < i && i < coupled; j++)
            {
                // Each row's diagonal entry outweighs its others, so P is positive definite.
                quadratic[i, j] = random.Between(-0.6, 0.6) / coupled;
                quadratic[j, i] = quadratic[i, j];
            }
        }

        ridges = [.. Enumerable.Range(0, random.Next(1, 4)).Select(_ => Ridge.Draw(random, n, coupled))];
    }

    private enum Shape
    {
        Quartic,
        LogCosh,
        Cosh,
        Exponential,
    }

    /// <summary>Returns the value and writes its gradient.</summary>
    public double At(ReadOnlySpan<double> z, Span<double> gradient)
    {
        double value = 0;
        for (int i = 0; i < n; i++)
        {
            gradient[i] = 0;
            for (int j = 0; j < n; j++)
            {
                gradient[i] += quadratic[i, j] * z[j];
            }

            value += z[i] * gradient[i] / 2;
        }

        foreach (Ridge ridge in ridges)
        {
            value += ridge.Add(z, gradient);
        }

        return value;
    }

    private sealed record Ridge(Shape Shape, double Height, double[] Direction)
    {
        public static Ridge Draw(Random random, int n, int coupled)
        {
            double[] direction = [.. Enumerable.Range(0, n).Select(i => i < coupled ? random.Between(-1, 1) : 0)];
            double reach = random.Between(0.8, 1.6) / direction.Sum(Math.Abs);
            return new((Shape)random.Next(4), random.Between(0.3, 1.5), [.. direction.Select(entry => reach * entry)]);
        }

        // Each form keeps its digits as s goes to zero.
        public double Add(ReadOnlySpan<double> z, Span<double> gradient)
        {
            double s = 0;
            for (int i = 0; i < z.Length; i++)
            {
                s += Direction[i] * z[i];
            }

            double half = Math.Sinh(s / 2);
            double coshLessOne = 2 * half * half;
            double sinh = 2 * half * Math.Sqrt(1 + half * half);
            (double value, double slope) = Shape switch
            {
                Shape.Quartic => (s * s * s * s / 4, s * s * s),
                Shape.LogCosh => (2 * Math.Atanh(coshLessOne / (2 + coshLessOne)), sinh / (1 + coshLessOne)),
                Shape.Cosh => (coshLessOne, sinh),
                _ => (coshLessOne + (sinh - s), coshLessOne + sinh),
            };
            for (int i = 0; i < z.Length; i++)
            {
                gradient[i] += Height * slope * Direction[i];
            }

            return Height * value;
        }
    }
}
