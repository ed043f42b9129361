using System.Numerics;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi;

/// <summary>A problem's linear-quadratic approximation at its set-point x₀, and the LQR law that solves it. Each matrix is a copy.</summary>
public sealed class Linearization
{
    private readonly Matrix a, b, q, p, gain;

    internal Linearization(Plant plant)
    {
        (int n, int m, double[] w) = (plant.N, plant.M, plant.HalfWidths);
        ModelDerivatives derivatives = new(plant);
        double[] g = new double[n * m];
        plant.InputMatrix(plant.Setpoint, g);
        a = Matrix.Build.DenseOfRowMajor(n, n, derivatives.Jacobian(plant.Setpoint, plant.Law.Holding));
        b = Matrix.Build.DenseOfRowMajor(n, m, g);
        q = Matrix.Build.DenseOfRowMajor(n, n, derivatives.CostHessian(plant.Setpoint));
        q = (q + q.Transpose()) / 4;
        Matrix steer = Matrix.Build.DenseOfRowMajor(m, m, plant.Law.InverseWeight).TransposeAndMultiply(b);
        Matrix scaledA = a.MapIndexed((i, j, entry) => entry * w[j] / w[i]), scaledG = (b * steer).MapIndexed((i, j, entry) => entry / w[i] / w[j]);
        Matrix scaledQ = q.MapIndexed((i, j, entry) => entry * w[i] * w[j]);
        if (!double.IsFinite(scaledA.FrobeniusNorm() + scaledG.FrobeniusNorm() + scaledQ.FrobeniusNorm()))
        {
            throw new ProblemException("setpoint", "The model has no finite derivatives at the set-point. It must be defined and smooth on all sides of it.");
        }

        if (Riccati.SymmetricEigenvalues(scaledQ).Min() < -1e-8 * scaledQ.FrobeniusNorm())
        {
            throw new ProblemException("cost", "The state cost is negative near the set-point.");
        }

        RiccatiResult result = Riccati.Solve(scaledA, scaledG, scaledQ);
        p = result.P?.MapIndexed((i, j, entry) => entry / (w[i] * w[j])) ?? throw Explain(result, plant.Problem.StateNames[result.State]);
        gain = steer * p;
        Poles = result.Poles.AsReadOnly();
        DecayRate = -result.Poles.Max(pole => pole.Real);
        LargestScaledEigenvalue = Math.Max(0, Riccati.SymmetricEigenvalues(result.P).Max());
        Law = new(plant, p.ToRowMajorArray(), (2 * b.TransposeThisAndMultiply(p)).ToRowMajorArray());
    }

    /// <summary>The Jacobian of the dynamics with respect to the state.</summary>
    public double[,] A => a.ToArray();

    /// <summary>The input matrix g(x₀).</summary>
    public double[,] B => b.ToArray();

    /// <summary>Half the Hessian of the state cost.</summary>
    public double[,] Q => q.ToArray();

    /// <summary>The stabilizing solution of the Riccati equation. Near the set-point, v = (x − x₀)ᵀ P (x − x₀).</summary>
    public double[,] P => p.ToArray();

    /// <summary>The gain K of the LQR law u = u₀ − K (x − x₀).</summary>
    public double[,] Gain => gain.ToArray();

    /// <summary>The eigenvalues of A − BK.</summary>
    public IReadOnlyList<Complex> Poles { get; }

    /// <summary>How fast the slowest pole decays.</summary>
    internal double DecayRate { get; }

    /// <summary>The largest eigenvalue of P when states are measured in half-widths of the domain.</summary>
    internal double LargestScaledEigenvalue { get; }

    internal LqrLaw Law { get; }

    private static ProblemException Explain(RiccatiResult result, string state)
    {
        string mode = result.Poles is [Complex pole]
            ? Invariant($"the mode with eigenvalue {pole.Real + 0:G4}{(pole.Imaginary == 0 ? "" : Invariant($" ± {Math.Abs(pole.Imaginary):G4}i"))}, mostly in {state}, does not decay by itself")
            : "";
        return result.Fault switch
        {
            RiccatiFault.NotStabilizable => new("dynamics." + state, $"The linearisation at the set-point is not stabilizable: {mode}, and no input reaches it."),
            RiccatiFault.NotDetectable => new("cost", $"The linearisation at the set-point is not detectable: {mode}, and the cost does not see it. Add a quadratic cost on {state}."),
            _ => new("dynamics", "The Riccati equation of the linearisation has no stabilizing solution that double precision can find: the plant is barely stabilizable or barely detectable."),
        };
    }
}
