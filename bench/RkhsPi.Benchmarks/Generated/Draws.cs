namespace RkhsPi.Benchmarks;

/// <summary>Random numbers in a range.</summary>
internal static class Draws
{
    public static double Between(this Random random, double low, double high) =>
        double.Lerp(low, high, random.NextDouble());

    /// <summary>A number between two powers of ten, evenly on a logarithmic scale.</summary>
    public static double Decades(this Random random, double low, double high) =>
        Math.Pow(10, random.Between(low, high));
}
