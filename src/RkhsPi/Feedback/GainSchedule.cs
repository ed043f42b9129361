using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>
/// The LQR gain K as a polynomial in the features of some run-time parameters. Its constant term is the gain at their
/// own values, and without parameters that is the only term.
/// </summary>
internal sealed class GainSchedule
{
    private readonly int size;

    /// <param name="parameters">The indices of those that it depends on.</param>
    /// <param name="degree">The polynomial's total degree.</param>
    /// <param name="coefficients">One gain matrix per term, each row by row.</param>
    public GainSchedule(int[] parameters, int degree, double[] coefficients)
    {
        Parameters = parameters;
        Degree = degree;
        Terms = TermsOf(parameters, degree);
        Coefficients = coefficients;
        size = coefficients.Length / (Terms.Length + 1);
    }

    public int[] Parameters { get; }

    public int Degree { get; }

    /// <summary>
    /// The terms after the constant one, which has index 0. Each is an earlier term times one parameter.
    /// </summary>
    public (int Earlier, int Parameter)[] Terms { get; }

    public double[] Coefficients { get; }

    public static (int Earlier, int Parameter)[] TermsOf(int[] parameters, int degree)
    {
        // A term takes only parameters from its last one on, so that each product appears once.
        List<(int Earlier, int Parameter, int Degree)> terms = [(0, 0, 0)];
        for (int t = 0; t < terms.Count && terms[t].Degree < degree; t++)
        {
            for (int k = terms[t].Parameter; k < parameters.Length; k++)
            {
                terms.Add((t, k, terms[t].Degree + 1));
            }
        }

        return [.. terms.Skip(1).Select(term => (term.Earlier, parameters[term.Parameter]))];
    }

    /// <summary>Writes the value of each term, the constant one first.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void WriteTerms(ReadOnlySpan<double> parameterFeatures, Span<double> values)
    {
        values[0] = 1;
        for (int t = 0; t < Terms.Length; t++)
        {
            values[t + 1] = values[Terms[t].Earlier] * parameterFeatures[Terms[t].Parameter];
        }
    }

    /// <summary>K, row by row.</summary>
    public double[] At(ReadOnlySpan<double> parameterFeatures)
    {
        double[] values = new double[Terms.Length + 1];
        WriteTerms(parameterFeatures, values);
        double[] gain = new double[size];
        foreach ((int t, double value) in values.Index())
        {
            Small.AddScaled(value, Coefficients.AsSpan(t * size, size), gain);
        }

        return gain;
    }

    /// <summary>Writes −K x.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Feedback(ReadOnlySpan<double> parameterFeatures, ReadOnlySpan<double> x, Span<double> feedback)
    {
        Span<double> values = stackalloc double[Terms.Length + 1];
        WriteTerms(parameterFeatures, values);
        for (int j = 0; j < feedback.Length; j++)
        {
            double sum = 0;
            for (int t = 0; t < values.Length; t++)
            {
                ReadOnlySpan<double> row = Coefficients.AsSpan(t * size + j * x.Length, x.Length);
                double product = 0;
                for (int i = 0; i < x.Length; i++)
                {
                    product += row[i] * x[i];
                }

                sum += values[t] * product;
            }

            feedback[j] = -sum;
        }
    }
}
