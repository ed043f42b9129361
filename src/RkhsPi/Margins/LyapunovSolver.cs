using Complex = System.Numerics.Complex;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Margins;

/// <summary>
/// Integrals of quadratic forms along the runs of a stable linear loop. Each is a sum over the powers of one matrix,
/// whose number of terms doubles with each squaring, so that slow and fast poles together cost little.
/// </summary>
internal sealed class LyapunovSolver
{
    private const int MaxSquarings = 64;

    // The terms that are left out are of the square of this size.
    private const double NegligiblePower = 1e-8;

    private readonly List<Matrix> powers = [];
    private readonly Matrix firstTerm;

    private LyapunovSolver(Matrix step, Matrix firstTerm)
    {
        this.firstTerm = firstTerm;
        for (Matrix power = step; powers.Count < MaxSquarings && power.L1Norm() > NegligiblePower; power *= power)
        {
            powers.Add(power);
        }
    }

    /// <summary>For z' = J z. Cayley's transform turns that into a recursion with the same integrals.</summary>
    public static LyapunovSolver ForRate(Matrix jacobian, Complex[] poles)
    {
        double shift = Math.Sqrt(poles.Min(pole => pole.Magnitude) * poles.Max(pole => pole.Magnitude));
        Matrix diagonal = shift * Matrix.Build.DenseIdentity(jacobian.RowCount);
        Matrix inverse = (diagonal - jacobian).Inverse();
        return new((diagonal + jacobian) * inverse, Math.Sqrt(2 * shift) * inverse);
    }

    /// <summary>For z ← Φ z once per period, with each sample counted for that time.</summary>
    public static LyapunovSolver ForSamples(Matrix transition, double period) =>
        new(transition, Math.Sqrt(period) * Matrix.Build.DenseIdentity(transition.RowCount));

    /// <summary>
    /// The matrix S for which zᵀSz is the integral of the form with these weights along the run from z.
    /// </summary>
    public Matrix CostToGo(Matrix weights)
    {
        Matrix sum = firstTerm.TransposeThisAndMultiply(weights * firstTerm);
        foreach (Matrix power in powers)
        {
            sum += power.TransposeThisAndMultiply(sum * power);
        }

        return (sum + sum.Transpose()) / 2;
    }

    /// <summary>The integral of each state's square, summed over the runs from all the unit vectors.</summary>
    public double[] SquaredSwings()
    {
        Matrix sum = firstTerm.TransposeAndMultiply(firstTerm);
        foreach (Matrix power in powers)
        {
            sum += (power * sum).TransposeAndMultiply(power);
        }

        return sum.Diagonal().ToArray();
    }
}
