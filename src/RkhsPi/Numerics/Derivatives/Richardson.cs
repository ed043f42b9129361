namespace RkhsPi.Numerics;

/// <summary>
/// Central difference quotients at one step, with the size of the numbers that were subtracted in each.
/// </summary>
internal readonly record struct Quotients(double[] Values, double[] Sizes);

/// <summary>Accurate numerical derivatives, by Richardson extrapolation over halving steps.</summary>
internal static class Richardson
{
    // Steps run from 1/32 of a variable's unit to about 4e-9 of it, which covers features of any likely width.
    private const double FirstStep = 1.0 / 32;
    private const int Levels = 24;

    // Beyond four extrapolations, rounding errors outgrow the gain.
    private const int Depth = 4;

    // The relative error of a model's output: some twenty roundings.
    private const double Rounding = 4e-15;

    /// <summary>
    /// Each entry takes the estimate whose disagreement with its neighbours, plus its rounding error, is least. One
    /// that is no larger than that error is zero.
    /// </summary>
    /// <param name="order">1 for first derivatives, and 2 for second.</param>
    /// <param name="difference">The quotients at a step.</param>
    public static double[] Extrapolate(int order, Func<double, Quotients> difference)
    {
        double step = FirstStep;
        (double[] first, double[] sizes) = difference(step);
        double[] best = [.. first.Select(_ => double.NaN)];
        double[] errors = [.. first.Select(_ => double.PositiveInfinity)];
        List<double[]> previous = [first];
        for (int level = 1; level < Levels; level++)
        {
            step /= 2;
            Quotients here = difference(step);
            sizes = [.. sizes.Zip(here.Sizes, (known, fresh) => double.IsFinite(known) ? known : fresh)];
            double[] rounding = [.. sizes.Select(size => Rounding * size / Math.Pow(step, order))];
            List<double[]> row = [here.Values];
            for (int k = 0; k < Math.Min(Depth, previous.Count); k++)
            {
                double[] coarser = previous[k];
                double divisor = (4 << (2 * k)) - 1;
                double[] improved = [.. row[k].Zip(coarser, (fine, coarse) => fine + (fine - coarse) / divisor)];
                for (int i = 0; i < improved.Length; i++)
                {
                    double error = Math.Abs(improved[i] - coarser[i]) + rounding[i];
                    if (error < errors[i])
                    {
                        best[i] = improved[i];
                        errors[i] = error;
                    }
                }

                row.Add(improved);
            }

            // The next level's rounding alone would be as large as every error so far.
            if (errors.Zip(rounding).All(pair => pair.First <= 2 * pair.Second))
            {
                break;
            }

            previous = row;
        }

        return [.. best.Select((value, i) => Math.Abs(value) <= errors[i] ? 0 : value)];
    }
}
