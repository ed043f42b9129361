namespace RkhsPi.Tests;

/// <summary>Small problems as delegates.</summary>
internal static class Models
{
    public static Box Cube(int dimension, double half = 1) =>
        new([.. Enumerable.Repeat(-half, dimension)], [.. Enumerable.Repeat(half, dimension)]);

    public static ControlProblem VanDerPol(
        StateFunction? drift = null,
        double[,]? weight = null,
        StateFunction? inputMatrix = null,
        ScalarStateFunction? cost = null)
    {
        static void Oscillator(ReadOnlySpan<double> x, Span<double> f)
        {
            f[0] = x[1];
            f[1] = -x[0] + x[1] * (1 - x[0] * x[0]);
        }

        return new()
        {
            Domain = Cube(2),
            Drift = drift ?? Oscillator,
            InputMatrix = inputMatrix ?? ((_, g) => g[1] = 1),
            StateCost = cost ?? (x => x[0] * x[0] + x[1] * x[1]),
            InputWeight = weight ?? new[,] { { 0.1 } },
        };
    }

    /// <summary>f = x, g = I, h = |x|² and R = I. Its HJB equation has the roots (1 ± √2)|x|².</summary>
    public static ControlProblem TwoRoots() => new()
    {
        Domain = Cube(2),
        Drift = (x, f) => x.CopyTo(f),
        InputMatrix = (_, g) => g[0] = g[3] = 1,
        StateCost = x => x[0] * x[0] + x[1] * x[1],
        InputWeight = new double[,] { { 1, 0 }, { 0, 1 } },
    };
}
