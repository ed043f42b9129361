using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>
/// The course of each component within one step of an integrator. At the share s of the step, with r = 1 − s, it is
/// start + s (change + r (a + s (b + r c))).
/// </summary>
internal sealed class StepCurve(int size)
{
    private const int Terms = 5;

    private readonly double[] coefficients = new double[Terms * size];

    public int Size => size;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Set(int component, double start, double change, double a, double b, double c)
    {
        Span<double> terms = coefficients.AsSpan(Terms * component, Terms);
        terms[0] = start;
        terms[1] = change;
        terms[2] = a;
        terms[3] = b;
        terms[4] = c;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double At(int component, double share)
    {
        ReadOnlySpan<double> terms = coefficients.AsSpan(Terms * component, Terms);
        double rest = 1 - share;
        return terms[0] + share * (terms[1] + rest * (terms[2] + share * (terms[3] + rest * terms[4])));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void At(double share, Span<double> y)
    {
        for (int i = 0; i < y.Length; i++)
        {
            y[i] = At(i, share);
        }
    }
}
