using System.Numerics;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi;

/// <summary>
/// A problem's linear-quadratic approximation at its set-point x₀, and the LQR law that solves it. With a sample time,
/// that is the discrete LQR law. For a discrete model, A, B and Q are per unit of time: A is that of (x⁺ − x) / T.
/// Each matrix is a copy.
/// </summary>
public sealed class Linearization
{
    // An eigenvalue of the cost that is negative by no more than this share of its norm is rounding.
    private const double CostRounding = 1e-8;

    // If an unstable mode grows this much within one sample, half a percent of error in the model loses the plant.
    private const double MostGrowthPerSample = 200;

    // A mode that shrinks by more than this in one sample is reported as shrinking by this, so that its pole is finite.
    private const double LeastMultiplier = 1e-9;

    private readonly Plant plant;
    private readonly Matrix a;
    private readonly Matrix b;
    private readonly Matrix q;
    private readonly Matrix p;
    private readonly Matrix gain;

    internal Linearization(Plant plant)
    {
        this.plant = plant;
        int n = plant.N;
        int m = plant.M;
        ModelDerivatives derivatives = new(plant);
        a = Matrix.Build.DenseOfRowMajor(n, n, derivatives.Jacobian(plant.Setpoint, plant.Law.Holding));
        b = Matrix.Build.DenseOfRowMajor(n, m, derivatives.InputJacobian(plant.Setpoint, plant.Law.Holding));
        Matrix hessian = Matrix.Build.DenseOfRowMajor(n, n, derivatives.CostHessian(plant.Setpoint));
        q = (hessian + hessian.Transpose()) / 4;

        // The Riccati equations are solved with each state in half-widths of the domain.
        double[] units = plant.HalfWidths;
        Matrix r = Matrix.Build.DenseOfRowMajor(m, m, plant.Law.Weight);
        Matrix scaledA = a.MapIndexed((i, j, entry) => entry * units[j] / units[i]);
        Matrix scaledB = b.MapIndexed((i, _, entry) => entry / units[i]);
        Matrix scaledQ = q.MapIndexed((i, j, entry) => entry * units[i] * units[j]);
        Matrix scaledN = Matrix.Build.Dense(n, m, (i, j) => (plant.CrossWeight?[i * m + j] ?? 0) * units[i]);
        Matrix weights = scaledQ.Append(scaledN).Stack(scaledN.Transpose().Append(r));
        Design design = plant.IsMap ? DesignForMap(scaledA, scaledB, weights) : DesignContinuous(scaledA, scaledB, scaledQ, scaledN);
        if (plant.SampleTime is double sampleTime && !plant.IsMap)
        {
            design = DesignSampled(scaledA, scaledB, weights, sampleTime);
        }

        p = design.P.MapIndexed((i, j, entry) => entry / (units[i] * units[j]));
        gain = design.Gain.MapIndexed((_, j, entry) => entry / units[j]);
        Poles = design.Poles.AsReadOnly();
        DecayRate = -design.Poles.Max(pole => pole.Real);
        LargestScaledEigenvalue = Math.Max(0, Riccati.SymmetricEigenvalues(design.P).Max());
        Law = new LqrLaw(plant, p.ToRowMajorArray(), (2 * r * gain).ToRowMajorArray());
    }

    /// <summary>The Jacobian of the dynamics with respect to the state.</summary>
    public double[,] A => a.ToArray();

    /// <summary>The Jacobian of the dynamics with respect to the input, which is g(x₀) where they are affine.</summary>
    public double[,] B => b.ToArray();

    /// <summary>Half the Hessian of the state cost.</summary>
    public double[,] Q => q.ToArray();

    /// <summary>
    /// The stabilizing solution of the Riccati equation. Near the set-point, v = (x − x₀)ᵀ P (x − x₀).
    /// </summary>
    public double[,] P => p.ToArray();

    /// <summary>The gain K of the LQR law u = u₀ − K (x − x₀).</summary>
    public double[,] Gain => gain.ToArray();

    /// <summary>
    /// The eigenvalues of A − BK. With a sample time T, they are log(z) / T for the sampled loop's poles z.
    /// </summary>
    public IReadOnlyList<Complex> Poles { get; }

    /// <summary>How fast the slowest pole decays.</summary>
    internal double DecayRate { get; }

    /// <summary>The largest eigenvalue of P when states are measured in half-widths of the domain.</summary>
    internal double LargestScaledEigenvalue { get; }

    internal LqrLaw Law { get; }

    /// <summary>The pole in continuous time of a mode that one sample multiplies by a number.</summary>
    internal static Complex PoleOf(Complex multiplier, double period) =>
        new Complex(Math.Log(Math.Max(multiplier.Magnitude, LeastMultiplier)), multiplier.Phase) / period;

    private static Design DesignSampled(Matrix a, Matrix b, Matrix weights, double sampleTime)
    {
        string tooLong = Invariant($"The sample time {sampleTime} is too long to stabilize the plant");
        double growthRate = Riccati.Eigenvalues(a).Max(pole => pole.Real);
        if (growthRate * sampleTime > Math.Log(MostGrowthPerSample))
        {
            double doubling = Math.Log(2) / growthRate;
            throw new ProblemException("sample_time", Invariant(
                $"{tooLong}: an error doubles every {doubling:G3}. Sample at least that often."));
        }

        const string Unreached = "an input that is held that long does not reach one of its oscillations";
        SampledLqr law = SampledLqr.Solve(a, b, weights, sampleTime)
            ?? throw new ProblemException("sample_time", $"{tooLong}: {Unreached}. Sample more often.");
        return Design.Of(law, sampleTime);
    }

    // The bilinear transform has the map's hidden modes, so the continuous design can name them.
    private Design DesignForMap(Matrix a, Matrix b, Matrix weights)
    {
        int n = plant.N;
        double period = plant.SampleTime!.Value;
        Matrix q = weights.SubMatrix(0, n, 0, n);
        Matrix cross = weights.SubMatrix(0, n, n, plant.M);
        CheckCost(a, b, q, cross);
        if (SampledLqr.Solve(a, b, weights, period, isMap: true) is { } law)
        {
            return Design.Of(law, period);
        }

        Matrix inverse = (Matrix.Build.DenseIdentity(n) + period / 2 * a).Inverse();
        if (inverse.ForAll(double.IsFinite))
        {
            DesignContinuous(inverse * a, inverse * b, q, 0 * cross);
        }

        throw new ProblemException("next", "The linearisation at the set-point is not stabilizable, or the cost does not see a mode.");
    }

    private string DescribeMode(Complex pole, string state)
    {
        pole = plant.IsMap ? (2 + pole * plant.SampleTime!.Value) / (2 - pole * plant.SampleTime.Value) : pole;
        string imaginary = pole.Imaginary == 0 ? "" : Invariant($" ± {Math.Abs(pole.Imaginary):G4}i");

        // Adding zero turns −0 into 0.
        string eigenvalue = Invariant($"{pole.Real + 0:G4}{imaginary}");
        return $"the mode with eigenvalue {eigenvalue}, mostly in {state}, does not decay by itself";
    }

    private Design DesignContinuous(Matrix a, Matrix b, Matrix q, Matrix cross)
    {
        (Matrix steer, Matrix cancel, Matrix remainingQ) = CheckCost(a, b, q, cross);
        RiccatiResult result = Riccati.Solve(a - b * cancel, b * steer, remainingQ);
        Matrix riccati = result.P ?? throw Explain(result);
        return new Design(riccati, steer * riccati + cancel, result.Poles);
    }

    // Returns R⁻¹Bᵀ, the feedback that cancels the cross term, and the Q that is then left.
    private (Matrix Steer, Matrix Cancel, Matrix RemainingQ) CheckCost(Matrix a, Matrix b, Matrix q, Matrix cross)
    {
        Matrix inverseWeight = Matrix.Build.DenseOfRowMajor(plant.M, plant.M, plant.Law.InverseWeight);
        Matrix steer = inverseWeight.TransposeAndMultiply(b);
        if (!double.IsFinite(a.Norm() + (b * steer).Norm() + q.Norm()))
        {
            const string Fault = "The model has no finite derivatives at the set-point.";
            throw new ProblemException("setpoint", $"{Fault} It must be defined and smooth on all sides of it.");
        }

        double rounding = CostRounding * q.Norm();
        if (Riccati.SymmetricEigenvalues(q).Min() < -rounding)
        {
            throw new ProblemException("cost", "The state cost is negative near the set-point.");
        }

        // The feedback that cancels the cross term leaves a problem in the standard form.
        Matrix cancel = inverseWeight.TransposeAndMultiply(cross);
        Matrix remainingQ = q - cross * cancel;
        remainingQ = (remainingQ + remainingQ.Transpose()) / 2;
        if (plant.CrossWeight is not null && Riccati.SymmetricEigenvalues(remainingQ).Min() < -rounding)
        {
            const string Fault = "N is too large: it makes the cost negative for some states and inputs.";
            throw new ProblemException("cost.N", $"{Fault} Q - N inv(R) N' must be positive semidefinite.");
        }

        return (steer, cancel, remainingQ);
    }

    private ProblemException Explain(RiccatiResult result)
    {
        const string Subject = "The linearisation at the set-point";
        string state = plant.Problem.StateNames[result.State];
        string mode = result.Poles is [Complex pole] ? DescribeMode(pole, state) : "";
        string unreached = $"{Subject} is not stabilizable: {mode}, and no input reaches it.";
        string unseen = $"{Subject} is not detectable: {mode}, and the cost does not see it.";
        const string Marginal = "The Riccati equation of the linearisation has no stabilizing solution that double "
            + "precision can find: the plant is barely stabilizable or barely detectable.";
        ProblemException fault = result.Fault switch
        {
            RiccatiFault.NotStabilizable => new("dynamics." + state, unreached),
            RiccatiFault.NotDetectable => new("cost", $"{unseen} Add a quadratic cost on {state}."),
            _ => new("dynamics", Marginal),
        };
        return plant.Parameters.Length == 0 ? fault : ParameterRange.Blame(plant, fault);
    }

    private sealed record Design(Matrix P, Matrix Gain, Complex[] Poles)
    {
        public static Design Of(SampledLqr law, double period) =>
            new(law.P, law.Gain, [.. law.Multipliers.Select(z => PoleOf(z, period))]);
    }
}
