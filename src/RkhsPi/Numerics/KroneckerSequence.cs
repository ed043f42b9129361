namespace RkhsPi.Numerics;

/// <summary>
/// Points of a box that leave smaller gaps than random ones do. Each coordinate steps round its range by the root of a
/// prime, so no two of them keep pace, and none meets a round number.
/// </summary>
internal sealed class KroneckerSequence(double[] lower, double[] upper)
{
    private readonly double[] steps = [.. Primes().Take(lower.Length).Select(prime => Math.Sqrt(prime))];

    /// <summary>Writes the point with an index from zero on.</summary>
    public void Write(int index, Span<double> point)
    {
        for (int i = 0; i < steps.Length; i++)
        {
            double turns = (index + 1) * steps[i];
            point[i] = lower[i] + (turns - Math.Floor(turns)) * (upper[i] - lower[i]);
        }
    }

    public double[] Point(int index)
    {
        double[] point = new double[steps.Length];
        Write(index, point);
        return point;
    }

    private static IEnumerable<int> Primes()
    {
        List<int> primes = [];
        for (int number = 2; ; number++)
        {
            if (primes.TrueForAll(prime => number % prime != 0))
            {
                primes.Add(number);
                yield return number;
            }
        }
    }
}
