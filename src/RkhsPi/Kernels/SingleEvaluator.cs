using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>Evaluates a sum of basis functions with every operation but the profile rounded to single precision, to measure what that costs.</summary>
internal static unsafe class SingleEvaluator
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Evaluate(Kernel kernel, FunctionalTable terms, double[] x, double[] gradient)
    {
        Radial radial = new(kernel, x.Length);
        Lanes64* exact = stackalloc Lanes64[3];
        Rounded* phi = stackalloc Rounded[3];
        Rounded total = default;
        Array.Clear(gradient);
        for (int j = 0; j < terms.Count; j++)
        {
            ReadOnlySpan<double> y = terms.Point(j), b = terms.Direction(j);
            Rounded xy = default, xb = default, yb = default, r2 = default;
            for (int i = 0; i < x.Length; i++)
            {
                (Rounded xi, Rounded yi, Rounded bi) = (new(x[i]), new(y[i]), new(b[i]));
                (xy, xb, yb, r2) = (xy + xi * yi, xb + xi * bi, yb + yi * bi, r2 + (xi - yi) * (xi - yi));
            }

            exact[0] = new(r2.Value);
            radial.Apply(exact, 1);
            (phi[0], phi[1], phi[2]) = (new(Lanes64.Sum(exact[0])), new(Lanes64.Sum(exact[1])), new(Lanes64.Sum(exact[2])));
            Term.At(kernel.Degree, new(kernel.Degree), phi, xy, xb, yb, new(terms.ValueWeights[j]), out Rounded value, out Rounded alongOffset, out Rounded alongCenter, out Rounded alongDirection);
            total += value;
            for (int i = 0; i < x.Length; i++)
            {
                gradient[i] = (new Rounded(gradient[i]) + (alongOffset * new Rounded(x[i] - y[i]) + alongCenter * new Rounded(y[i]) + alongDirection * new Rounded(b[i]))).Value;
            }
        }

        return total.Value;
    }

    private readonly struct Rounded(double value) : ILanes<Rounded>
    {
        public static int Count => 1;

        public double Value { get; } = (float)value;

        public static Rounded operator +(Rounded a, Rounded b) => new(a.Value + b.Value);

        public static Rounded operator -(Rounded a, Rounded b) => new(a.Value - b.Value);

        public static Rounded operator *(Rounded a, Rounded b) => new(a.Value * b.Value);

        public static Rounded operator /(Rounded a, Rounded b) => new(a.Value / b.Value);

        public static Rounded Of(double x) => new(x);

        public static Rounded Fma(Rounded a, Rounded b, Rounded c) => a * b + c;

        public static Rounded Min(Rounded a, Rounded b) => new(Math.Min(a.Value, b.Value));

        public static Rounded Max(Rounded a, Rounded b) => new(Math.Max(a.Value, b.Value));

        public static Rounded Sqrt(Rounded a) => new(Math.Sqrt(a.Value));

        public static Rounded AddToExponent(Rounded a, Rounded n) => new(Math.ScaleB(a.Value, (int)BitConverter.DoubleToInt64Bits(n.Value)));

        public static double Sum(Rounded a) => a.Value;
    }
}
