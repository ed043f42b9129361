using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.PolicyFit;

/// <summary>
/// The part of a policy law that is not fitted to trajectories: LQR's gains, the gate that hands over from them, and
/// the limit filter.
/// </summary>
internal sealed class LocalLaw
{
    // With this weight on (1 − cos)², the gate at half a turn is about what the squared angle would give.
    private const double VersineWeight = 2.5;

    // The gains' polynomial has the highest degree, up to four, that needs no more than so many terms.
    private const int MostGainTerms = 21;
    private const int HighestGainDegree = 4;
    private const int GainSamplesPerTerm = 4;

    public LocalLaw(BatchedPlant batched)
    {
        Plant nominal = batched.Nominal;
        Features = new Features(nominal);
        ValueUnit = batched.Region.ValueUnit;
        Gate = CreateGate(nominal);
        Gains = FitGains(nominal);
        Filter = FilterDesign.For(batched);
    }

    public Features Features { get; }

    /// <summary>LQR's value where the fitted part has half of the input.</summary>
    public double ValueUnit { get; }

    public double[] Gate { get; }

    public GainSchedule Gains { get; }

    public DesignedFilter? Filter { get; }

    /// <summary>LQR's value in units of <see cref="ValueUnit"/>, as the gate sees it.</summary>
    public double GateAt(ReadOnlySpan<double> features)
    {
        ReadOnlySpan<double> ofState = features[..Features.OfState];
        Span<double> product = stackalloc double[ofState.Length];
        Spans.Multiply(Gate, ofState, product);
        return Math.Max(0, Spans.Dot(ofState, product));
    }

    /// <summary>Where in the run-time range LQR's gains are taken. The problem must have such a range.</summary>
    public static double[][] GainSamples(ControlProblem problem)
    {
        int count = problem.RuntimeParameters.Count;
        int samples = GainSamplesPerTerm * GainSchedule.TermsOf(count, GainDegree(count)).Length;
        double[] random = ParameterRange.Of(problem).Sample(samples, new Random(0));
        return [.. ParameterRange.Probes(problem), .. random.Chunk(count)];
    }

    private static int GainDegree(int parameters) =>
        Enumerable.Range(1, HighestGainDegree).Last(each => GainSchedule.TermsOf(parameters, each).Length < MostGainTerms);

    private double[] CreateGate(Plant plant)
    {
        int n = plant.N;
        double[] riccati = plant.Linear.Law.Riccati;
        Matrix gate = Matrix.Build.Dense(Features.OfState, Features.OfState);
        gate.SetSubMatrix(0, 0, Matrix.Build.DenseOfRowMajor(n, n, riccati));
        foreach ((int k, int angle) in Features.Angles.Index())
        {
            gate[n + k, n + k] = VersineWeight * riccati[angle * n + angle];
        }

        return (gate / ValueUnit).ToRowMajorArray();
    }

    // Least squares on the gains at the corners and at random points of the range. Where the gains are small, the same
    // error matters more.
    private GainSchedule FitGains(Plant nominal)
    {
        static double[] GainOf(Plant plant) => [.. plant.Linear.Gain.Cast<double>()];
        double[] own = GainOf(nominal);
        int count = nominal.Parameters.Length;
        if (count == 0)
        {
            return new GainSchedule(0, 0, own);
        }

        int degree = GainDegree(count);
        GainSchedule shape = new(count, degree, []);
        List<double[]> terms = [];
        List<double[]> changes = [];
        foreach (double[] parameters in GainSamples(nominal.Problem))
        {
            double[] features = new double[Features.Count];
            double[] values = new double[shape.Terms.Length + 1];
            Features.Write(new double[nominal.N], parameters, features);
            shape.WriteTerms(features.AsSpan(Features.OfState), values);
            double[] gain = GainOf(nominal.At(parameters));
            double size = Spans.Rms([.. gain.Select((entry, k) => entry * nominal.HalfWidths[k % nominal.N])]) + 1e-100;
            terms.Add([.. values.Skip(1).Select(value => value / size)]);
            changes.Add([.. gain.Zip(own, (there, here) => (there - here) / size)]);
        }

        Matrix coefficients = Matrix.Build.DenseOfRowArrays(terms).QR().Solve(Matrix.Build.DenseOfRowArrays(changes));
        return new GainSchedule(count, degree, [.. own, .. coefficients.ToRowMajorArray()]);
    }
}
