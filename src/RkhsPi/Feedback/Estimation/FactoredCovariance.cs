using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>
/// A covariance as U D Uᵀ, with U unit upper triangular. Unlike the matrix itself, that stays positive definite in single
/// precision.
/// </summary>
internal sealed class FactoredCovariance(int size)
{
    private readonly double[] rows = new double[2 * size * size];
    private readonly double[] weights = new double[2 * size];
    private readonly double[] weighted = new double[2 * size];

    /// <summary>U, row by row. A step of the model may multiply it from the left, and <see cref="AddNoise"/> must follow.</summary>
    public double[] Upper { get; } = new double[size * size];

    public double[] Diagonal { get; } = new double[size];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Reset(double variance)
    {
        Array.Clear(Upper);
        for (int i = 0; i < size; i++)
        {
            Upper[i * size + i] = 1;
            Diagonal[i] = variance;
        }
    }

    /// <summary>The variance of one quantity.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Variance(int i)
    {
        double sum = 0;
        for (int k = 0; k < size; k++)
        {
            sum += Upper[i * size + k] * Upper[i * size + k] * Diagonal[k];
        }

        return sum;
    }

    /// <summary>Adds a variance to each quantity, and makes U triangular again, by Thornton's weighted Gram-Schmidt.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddNoise(ReadOnlySpan<double> variances)
    {
        int width = 2 * size;
        Array.Clear(rows);
        for (int i = 0; i < size; i++)
        {
            Upper.AsSpan(i * size, size).CopyTo(rows.AsSpan(i * width));
            rows[i * width + size + i] = 1;
        }

        Diagonal.CopyTo(weights, 0);
        variances.CopyTo(weights.AsSpan(size));
        Reset(variance: 0);
        for (int j = size - 1; j >= 0; j--)
        {
            ReadOnlySpan<double> row = rows.AsSpan(j * width, width);
            for (int k = 0; k < width; k++)
            {
                weighted[k] = weights[k] * row[k];
            }

            Diagonal[j] = Small.Dot(row, weighted);
            for (int i = 0; i < j; i++)
            {
                Span<double> earlier = rows.AsSpan(i * width, width);
                Upper[i * size + j] = Small.Dot(earlier, weighted) / Diagonal[j];
                Small.AddScaled(-Upper[i * size + j], row, earlier);
            }
        }
    }

    /// <summary>Writes Uᵀh for a reading's slopes h, and returns the variance that the estimate gives that reading.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Project(ReadOnlySpan<double> slopes, Span<double> projected)
    {
        double variance = 0;
        for (int j = 0; j < size; j++)
        {
            double sum = 0;
            for (int i = 0; i <= j; i++)
            {
                sum += Upper[i * size + j] * slopes[i];
            }

            projected[j] = sum;
            variance += Diagonal[j] * sum * sum;
        }

        return variance;
    }

    /// <summary>Takes in a reading with a variance of its own, by Bierman's update, and writes the old covariance times h.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Update(ReadOnlySpan<double> projected, double noise, Span<double> gain)
    {
        double total = noise;
        for (int j = 0; j < size; j++)
        {
            double before = total;
            double pull = -projected[j] / before;
            gain[j] = Diagonal[j] * projected[j];
            total += gain[j] * projected[j];
            Diagonal[j] *= before / total;
            for (int i = 0; i < j; i++)
            {
                double entry = Upper[i * size + j];
                Upper[i * size + j] += pull * gain[i];
                gain[i] += gain[j] * entry;
            }
        }
    }
}
