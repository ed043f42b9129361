namespace RkhsPi.Tests;

/// <summary>Kernels straight from their definitions, with derivatives by finite differences.</summary>
internal static class NaiveKernel
{
    public static double Dot(double[] a, double[] b) => a.Zip(b, (x, y) => x * y).Sum();

    public static double Value(Kernel kernel, double[] x, double[] y)
    {
        double s = kernel.Gamma * Math.Sqrt(x.Zip(y, (a, b) => (a - b) * (a - b)).Sum());
        double m = x.Length / 2 + 5;
        return Math.Pow(Dot(x, y), kernel.Degree) * kernel.Profile switch
        {
            KernelProfile.Gaussian => Math.Exp(-s * s),
            KernelProfile.Matern32 => Math.Exp(-s) * (1 + s),
            KernelProfile.Matern52 => Math.Exp(-s) * (3 + 3 * s + s * s),
            KernelProfile.InverseMultiquadric => 1 / Math.Sqrt(1 + s * s),
            KernelProfile.InverseQuadratic => 1 / (1 + s * s),
            _ => Math.Pow(Math.Max(0, 1 - s), m) * ((m * m - 1) * s * s + 3 * m * s + 3),
        };
    }

    /// <summary>A fourth-order difference of a function along a direction.</summary>
    public static double Slope(Func<double[], double> function, double[] point, double[] direction, double step = 1e-3)
    {
        double At(double t) => function([.. point.Zip(direction, (x, d) => x + t * step * d)]);
        return (8 * (At(1) - At(-1)) - (At(2) - At(-2))) / (12 * step);
    }

    public static double Basis(Kernel kernel, double[] x, double[] center, double[] direction) =>
        Slope(y => Value(kernel, x, y), center, direction);
}
