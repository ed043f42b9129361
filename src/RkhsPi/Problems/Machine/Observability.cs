using MathNet.Numerics.LinearAlgebra.Factorization;
using RkhsPi.Numerics;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.Problems;

/// <summary>
/// Refuses a state or an uncertain parameter that the sensors cannot reveal at the set-point, if that matters. A hidden
/// state matters unless it dies away by itself. A hidden parameter matters if it leaves the plant off its set-point.
/// </summary>
internal static class Observability
{
    // With everything in half-widths, a coupling below this share of the largest counts as none.
    private const double Negligible = 1e-8;

    // With rows of unit length, a smaller singular value is the error of the differences.
    private const double LeastSingularValue = 1e-6;

    // An offset at rest matters from this share of a state's half-width on.
    private const double MatteringOffset = 0.02;

    // The set-point's slope by a parameter is a difference over this share of its range.
    private const double DifferenceStep = 1e-6;

    /// <exception cref="ProblemException">Something that matters is hidden.</exception>
    public static void Check(Plant nominal)
    {
        if (!nominal.Problem.NeedsEstimator)
        {
            return;
        }

        // A hidden parameter may be harmless at special values alone, such as a target of zero.
        Plant[] plants = [nominal, .. ParameterRange.Probes(nominal.Problem).TakeLast(2).Select(at => nominal.At(at))];
        CheckStates(nominal);
        Array.ForEach(plants, CheckParameters);
    }

    private static void CheckStates(Plant plant)
    {
        Matrix slopes = Slopes(plant);
        Matrix a = slopes.SubMatrix(0, plant.N, 0, plant.N);
        Matrix c = slopes.SubMatrix(plant.N, plant.Sensors!.Count, 0, plant.N);
        if (plant.Model.Map is { Period: double period })
        {
            // The bilinear transform decays just where the map does.
            a = (Matrix.Build.DenseIdentity(plant.N) + (1 - Negligible) * period / 2 * a).Solve(a);
        }

        if (HiddenMode.Find(a.Transpose(), c.Transpose(), Negligible) is { } mode)
        {
            string name = plant.Problem.StateNames[mode.MainState];
            string fault = $"The sensors cannot reveal {name} at the set-point, and an error in it does not die away by itself.";
            throw new ProblemException("sensors", $"{fault} Measure {name}, or something that it moves.");
        }
    }

    // At rest, the truth can differ from the estimate in any direction that changes no rate and no reading.
    private static void CheckParameters(Plant plant)
    {
        int n = plant.N;
        RuntimeParameter[] uncertain = [.. plant.Problem.RuntimeParameters.Skip(plant.Problem.GivenCount)];
        if (uncertain.Length == 0)
        {
            return;
        }

        Matrix slopes = Slopes(plant);
        Svd<double> parts = slopes.MapIndexed((i, _, entry) => entry / (slopes.Row(i).L2Norm() + double.Epsilon)).Svd();
        int rank = parts.S.Count(size => size > LeastSingularValue);
        Matrix setpointSlopes = Matrix.Build.DenseOfColumnArrays(uncertain.Select((_, k) => SetpointSlope(plant, k)));
        foreach (Vector hidden in parts.VT.EnumerateRows().Skip(rank))
        {
            Vector ofParameters = hidden.SubVector(n, uncertain.Length);
            Vector offset = hidden.SubVector(0, n) - setpointSlopes * ofParameters;
            if (offset.InfinityNorm() > MatteringOffset * ofParameters.InfinityNorm())
            {
                string name = uncertain[ofParameters.AbsoluteMaximumIndex()].Name;
                string state = plant.Problem.StateNames[offset.AbsoluteMaximumIndex()];
                string fault = $"The sensors cannot reveal {name} at rest, and an error in it leaves {state} off its set-point.";
                throw new ProblemException("uncertain." + name, $"{fault} Measure {state} itself, or give {name} its value.");
            }
        }
    }

    private static double[] SetpointSlope(Plant plant, int uncertain)
    {
        int k = plant.Problem.GivenCount + uncertain;
        RuntimeParameter range = plant.Problem.RuntimeParameters[k];
        double[] moved = [.. plant.Parameters];
        moved[k] += DifferenceStep * (range.Upper - range.Lower) / 2;
        return [.. plant.At(moved).Setpoint.Select((at, i) => (at - plant.Setpoint[i]) / plant.HalfWidths[i] / DifferenceStep)];
    }

    // A row per rate and then per sensor, and a column per state and then per uncertain parameter, all in half-widths.
    private static Matrix Slopes(Plant plant)
    {
        int n = plant.N;
        int given = plant.Problem.GivenCount;
        void RatesAndReadings(ReadOnlySpan<double> point, Span<double> results)
        {
            double[] parameters = [.. plant.Parameters[..given], .. point[n..]];
            plant.Model.Rate(point[..n], plant.Law.Holding, parameters, results[..n]);
            plant.Sensors!.Tape.Run([.. point[..n], .. parameters, .. plant.Law.Holding], results[n..]);
        }

        double[] units =
            [.. plant.HalfWidths, .. plant.Problem.RuntimeParameters.Skip(given).Select(each => (each.Upper - each.Lower) / 2)];
        int rows = n + plant.Sensors!.Count;
        double[] slopes =
            FiniteDifferences.Extrapolated(RatesAndReadings, rows, [.. plant.Setpoint, .. plant.Parameters[given..]], units);
        return Matrix.Build.Dense(rows, units.Length, (i, c) => slopes[i * units.Length + c] * units[c] / (i < n ? units[i] : 1));
    }
}
