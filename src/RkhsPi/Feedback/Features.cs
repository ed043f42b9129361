using System.Runtime.CompilerServices;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>
/// What a policy law sees of a state. First comes each state's distance from the set-point, or its sine for an angle.
/// Then one minus the cosine of each angle, so that the law is smooth all round the circle. Last comes each run-time
/// parameter's distance from its nominal value, in half-widths of its range. At the nominal set-point all are zero.
/// </summary>
internal sealed class Features
{
    private readonly int n;

    public Features(Plant plant)
    {
        n = plant.N;
        Angles = [.. Enumerable.Range(0, n).Where(i => plant.Periodic[i])];
        Nominal = plant.Problem.Plant.Parameters;
        IReadOnlyList<RuntimeParameter> ranges = plant.Problem.RuntimeParameters;
        InverseHalfRanges = [.. ranges.Select(range => 2 / (range.Upper - range.Lower))];
    }

    /// <summary>The indices of the periodic states.</summary>
    public int[] Angles { get; }

    /// <summary>The parameters' nominal values.</summary>
    public double[] Nominal { get; }

    public double[] InverseHalfRanges { get; }

    /// <summary>How many of the features depend on the state.</summary>
    public int OfState => n + Angles.Length;

    public int Count => OfState + Nominal.Length;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Write(ReadOnlySpan<double> offset, ReadOnlySpan<double> parameters, Span<double> features)
    {
        for (int i = 0; i < n; i++)
        {
            features[i] = offset[i];
        }

        for (int k = 0; k < Angles.Length; k++)
        {
            // The half angle keeps the digits of 1 − cos near zero.
            (double sine, double cosine) = Math.SinCos(offset[Angles[k]] / 2);
            features[Angles[k]] = 2 * sine * cosine;
            features[n + k] = 2 * sine * sine;
        }

        for (int k = 0; k < Nominal.Length; k++)
        {
            features[OfState + k] = (parameters[k] - Nominal[k]) * InverseHalfRanges[k];
        }
    }

    /// <summary>Turns a gradient with respect to the features into one with respect to the state.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ToStateGradient(ReadOnlySpan<double> features, ReadOnlySpan<double> slopes, Span<double> gradient)
    {
        slopes[..n].CopyTo(gradient);
        for (int k = 0; k < Angles.Length; k++)
        {
            int i = Angles[k];
            gradient[i] = slopes[i] * (1 - features[n + k]) + slopes[n + k] * features[i];
        }
    }
}
