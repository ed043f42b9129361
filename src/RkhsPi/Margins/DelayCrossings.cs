using RkhsPi.Numerics;
using RkhsPi.Problems;
using Complex = System.Numerics.Complex;
using ComplexMatrix = MathNet.Numerics.LinearAlgebra.Matrix<System.Numerics.Complex>;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Margins;

/// <summary>
/// The delay margin of the stable loop z' = A z + B u with u = F z. A factor δ on the input puts a pole at iω if
/// δ = 1 + 1/μ for an eigenvalue μ of F (iω − A − BF)⁻¹ B. A delay is such a factor of magnitude one, which δ has where
/// the real part of μ is −½. So this sweeps the frequencies for those crossings.
/// </summary>
internal sealed class DelayCrossings(Matrix a, Matrix b, Matrix feedback, CancellationToken cancellation)
{
    // The sweep reaches this factor beyond the closed loop's poles on both sides.
    private const double Overhang = 1e3;

    // A pole with less damping makes a peak that could hide between two frequencies of the grid.
    private const double SharpDamping = 0.3;

    private readonly Matrix closed = a + b * feedback;
    private readonly int pointsPerDecade = a.RowCount > Plant.ManyStates ? 4 : 16;
    private readonly double resolution = a.RowCount > Plant.ManyStates ? 1e-4 : 1e-9;

    public double ShortestDelay()
    {
        double[] frequencies = Frequencies();
        int[] counts = [.. frequencies.Select(CountAboveUnitGain)];
        double shortest = double.PositiveInfinity;
        for (int k = 1; k < frequencies.Length; k++)
        {
            shortest = Math.Min(shortest, Search(frequencies[k - 1], counts[k - 1], frequencies[k], counts[k]));
        }

        return shortest;
    }

    private double[] Frequencies()
    {
        Complex[] poles = Riccati.Eigenvalues(closed);
        double lowest = poles.Min(pole => pole.Magnitude) / Overhang;
        double highest = poles.Max(pole => pole.Magnitude) * Overhang;
        int count = (int)Math.Ceiling(pointsPerDecade * Math.Log10(highest / lowest));
        IEnumerable<double> grid =
            Enumerable.Range(0, count + 1).Select(k => lowest * Math.Pow(10, (double)k / pointsPerDecade));
        IEnumerable<double> peaks = poles.Concat(Riccati.Eigenvalues(a))
            .Where(pole => pole.Imaginary > lowest && Math.Abs(pole.Real) < SharpDamping * pole.Magnitude)
            .Select(pole => pole.Imaginary);
        return [.. grid.Concat(peaks).Order()];
    }

    // The shortest delay among the crossings between two frequencies.
    private double Search(double low, int countAtLow, double high, int countAtHigh)
    {
        if (countAtLow == countAtHigh)
        {
            return double.PositiveInfinity;
        }

        double middle = Math.Sqrt(low * high);
        Complex[] responses = Responses(middle);
        Complex nearest = responses.MinBy(response => Math.Abs(response.Real + 0.5));

        // Beside a sharp peak the frequency must be far more exact than the result.
        if (Math.Abs(nearest.Real + 0.5) < resolution || high - low < 1e-14 * high)
        {
            double lag = -(1 + 1 / nearest).Phase;
            double delay = (lag > 0 ? lag : lag + Math.Tau) / middle;
            if (Math.Abs(countAtLow - countAtHigh) == 1 || high - low < resolution * high)
            {
                return delay;
            }
        }

        int countAtMiddle = responses.Count(response => response.Real < -0.5);
        return Math.Min(
            Search(low, countAtLow, middle, countAtMiddle), Search(middle, countAtMiddle, high, countAtHigh));
    }

    private int CountAboveUnitGain(double frequency) => Responses(frequency).Count(response => response.Real < -0.5);

    private Complex[] Responses(double frequency)
    {
        cancellation.ThrowIfCancellationRequested();
        int n = a.RowCount;
        int m = b.ColumnCount;

        // Real and imaginary parts are solved for together, as [−J, −ω; ω, −J] [re; im] = [B; 0].
        Matrix turn = frequency * Matrix.Build.DenseIdentity(n);
        Matrix system = (-closed).Append(-turn).Stack(turn.Append(-closed));
        Matrix solution = system.Solve(b.Stack(Matrix.Build.Dense(n, m)));
        Matrix real = feedback * solution.SubMatrix(0, n, 0, m);
        Matrix imaginary = feedback * solution.SubMatrix(n, n, 0, m);
        if (m == 1)
        {
            return [new(real[0, 0], imaginary[0, 0])];
        }

        ComplexMatrix response = ComplexMatrix.Build.Dense(m, m, (i, j) => new(real[i, j], imaginary[i, j]));
        return [.. response.Evd(MathNet.Numerics.LinearAlgebra.Symmetricity.Asymmetric).EigenValues];
    }
}
