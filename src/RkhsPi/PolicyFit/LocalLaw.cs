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

    public LocalLaw(BatchedPlant batched)
    {
        Plant nominal = batched.Nominal;
        Features = new Features(nominal);
        ValueUnit = batched.Region.ValueUnit;
        Gate = CreateGate(nominal);
        Gains = GainFit.For(nominal);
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
}
