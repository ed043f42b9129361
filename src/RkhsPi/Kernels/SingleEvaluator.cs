using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// Evaluates a sum of basis functions with every operation but the profile rounded to single precision, to measure what
/// that costs.
/// </summary>
internal static class SingleEvaluator
{
    /// <summary>Returns the value at a point, and writes the gradient.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Evaluate(Kernel kernel, FunctionalTable terms, double[] x, double[] gradient)
    {
        KernelLoops loops = KernelLoops.For(kernel);
        KernelShape shape = new(kernel, x.Length);
        Rounded total = default;
        Array.Clear(gradient);
        for (int j = 0; j < terms.Count; j++)
        {
            ReadOnlySpan<double> y = terms.Point(j);
            ReadOnlySpan<double> b = terms.Direction(j);
            Rounded xy = default, xb = default, yb = default, r2 = default;
            for (int i = 0; i < x.Length; i++)
            {
                Rounded xi = new(x[i]);
                Rounded yi = new(y[i]);
                Rounded bi = new(b[i]);
                xy += xi * yi;
                xb += xi * bi;
                yb += yi * bi;
                r2 += (xi - yi) * (xi - yi);
            }

            (double phi0, double phi1, double phi2) = loops.Profile(shape, r2.Value);
            Rounded valueWeight = new(terms.ValueWeights[j]);
            Term<Rounded> term = Term<Rounded>.Of(shape, new(phi0), new(phi1), new(phi2), xy, xb, yb, valueWeight);
            total += term.Value;
            for (int i = 0; i < x.Length; i++)
            {
                Rounded slope = term.AlongOffset * new Rounded(x[i] - y[i])
                    + term.AlongCenter * new Rounded(y[i])
                    + term.AlongDirection * new Rounded(b[i]);
                gradient[i] = (new Rounded(gradient[i]) + slope).Value;
            }
        }

        return total.Value;
    }

    private readonly struct Rounded(double value) : ILanes<Rounded>
    {
        public static int Count => 1;

        public static int StepsPerOctave => 1;

        public double Value { get; } = (float)value;

        public static Rounded operator +(Rounded a, Rounded b) => new(a.Value + b.Value);

        public static Rounded operator -(Rounded a, Rounded b) => new(a.Value - b.Value);

        public static Rounded operator *(Rounded a, Rounded b) => new(a.Value * b.Value);

        public static Rounded operator /(Rounded a, Rounded b) => new(a.Value / b.Value);

        public static Rounded Of(double x) => new(x);

        public static Rounded Fma(Rounded a, Rounded b, Rounded c) => a * b + c;

        public static void AddProduct(Rounded a, Rounded b, ref Rounded sum) => sum = Fma(a, b, sum);

        public static Rounded Min(Rounded a, Rounded b) => new(Math.Min(a.Value, b.Value));

        public static Rounded Max(Rounded a, Rounded b) => new(Math.Max(a.Value, b.Value));

        public static Rounded Sqrt(Rounded a) => new(Math.Sqrt(a.Value));

        public static Rounded InverseSqrt(Rounded a) => Of(1) / Sqrt(a);

        public static double Sum(Rounded a) => a.Value;

        public static double Least(Rounded a) => a.Value;

        public static Rounded PowerOfTwo(Rounded steps) =>
            throw new NotSupportedException("The profile is computed in double precision.");
    }
}
