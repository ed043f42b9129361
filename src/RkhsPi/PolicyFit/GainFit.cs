using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.PolicyFit;

/// <summary>Fits a <see cref="GainSchedule"/> to LQR's gains at the corners and at random points of the run-time range.</summary>
internal sealed class GainFit
{
    // The polynomial has the highest degree, up to four, that needs no more than so many terms.
    private const int MostTerms = 21;
    private const int HighestDegree = 4;
    private const int SamplesPerTerm = 4;

    // A parameter is left out if that adds less than this share of the gain to the error. Many only move a set-point or a
    // limit, and their terms took a third of a small law's time.
    private const double NegligibleError = 1e-3;

    private readonly Plant nominal;
    private readonly double[] own;
    private readonly (double[] Features, double[] Gain)[] samples;

    private GainFit(Plant nominal)
    {
        this.nominal = nominal;
        own = GainOf(nominal);
        Features layout = new(nominal);
        double[] FeaturesOf(double[] parameters)
        {
            double[] features = new double[layout.Count];
            layout.Write(new double[nominal.N], parameters, features);
            return features[layout.OfState..];
        }

        samples = [.. Samples(nominal.Problem).Select(parameters => (FeaturesOf(parameters), GainOf(nominal.At(parameters))))];
    }

    public static GainSchedule For(Plant nominal) =>
        nominal.Parameters.Length == 0 ? new GainSchedule([], degree: 0, GainOf(nominal)) : new GainFit(nominal).Simplest();

    /// <summary>Where in the run-time range LQR's gains are taken. The problem must have such a range.</summary>
    public static double[][] Samples(ControlProblem problem)
    {
        int count = problem.RuntimeParameters.Count;
        int mostTerms = Enumerable.Range(1, count).Max(fewer => TermCount(fewer, DegreeFor(fewer)));
        double[] random = ParameterRange.Of(problem).Sample(SamplesPerTerm * mostTerms, new Random(0));
        return [.. ParameterRange.Probes(problem), .. random.Chunk(count)];
    }

    private static double[] GainOf(Plant plant) => [.. plant.Linear.Gain.Cast<double>()];

    private static int TermCount(int parameters, int degree) => GainSchedule.TermsOf([.. Enumerable.Range(0, parameters)], degree).Length;

    private static int DegreeFor(int parameters) =>
        Enumerable.Range(1, HighestDegree).Last(degree => TermCount(parameters, degree) < MostTerms);

    private GainSchedule Simplest()
    {
        int[] all = [.. Enumerable.Range(0, nominal.Parameters.Length)];
        GainSchedule simplest = Fit(all);
        double leastError = Error(simplest);
        foreach (int parameter in all)
        {
            GainSchedule without = Fit([.. simplest.Parameters.Except([parameter])]);
            double error = Error(without);
            if (error < leastError + NegligibleError)
            {
                simplest = without;
                leastError = Math.Min(leastError, error);
            }
        }

        return simplest;
    }

    // Least squares. Where the gains are small, the same error matters more.
    private GainSchedule Fit(int[] parameters)
    {
        if (parameters.Length == 0)
        {
            return new GainSchedule([], degree: 0, own);
        }

        GainSchedule shape = new(parameters, DegreeFor(parameters.Length), []);
        List<double[]> terms = [];
        List<double[]> changes = [];
        foreach ((double[] features, double[] gain) in samples)
        {
            double[] values = new double[shape.Terms.Length + 1];
            shape.WriteTerms(features, values);
            double size = SizeOf(gain);
            terms.Add([.. values.Skip(1).Select(value => value / size)]);
            changes.Add([.. gain.Zip(own, (there, here) => (there - here) / size)]);
        }

        Matrix coefficients = Matrix.Build.DenseOfRowArrays(terms).QR().Solve(Matrix.Build.DenseOfRowArrays(changes));
        return new GainSchedule(parameters, shape.Degree, [.. own, .. coefficients.ToRowMajorArray()]);
    }

    private double Error(GainSchedule schedule)
    {
        double ErrorAt(double[] features, double[] gain) => SizeOf(schedule.At(features).Zip(gain, (fit, exact) => fit - exact));
        return Spans.Rms([.. samples.Select(sample => ErrorAt(sample.Features, sample.Gain) / SizeOf(sample.Gain))]);
    }

    private double SizeOf(IEnumerable<double> gain) =>
        Spans.Rms([.. gain.Select((entry, k) => entry * nominal.HalfWidths[k % nominal.N])]) + 1e-100;
}
