using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.ProblemFiles;

/// <summary>
/// Q or R as the file gives it. One that is asymmetric or indefinite only by the rounding of its printed digits, or of
/// single precision, is repaired, with a note. A real fault names the entry or the eigenvalue.
/// </summary>
internal sealed class WeightMatrix
{
    // With a unit diagonal, anything smaller is the rounding of arithmetic, and worth no note.
    private const double Negligible = 1e-12;

    // Even an exact weight may move by this share of itself, which keeps the scaled matrix well conditioned.
    private const double LeastShareOfChange = 1e-6;

    private readonly TomlNode node;
    private readonly string symbol;
    private readonly string[] names;
    private readonly Matrix typed;
    private readonly Matrix uncertainty;

    /// <param name="node">A number, a diagonal or a matrix.</param>
    /// <param name="names">The states or the inputs that it weighs.</param>
    /// <param name="constant">Gives the value of an entry.</param>
    public WeightMatrix(TomlNode node, string[] names, Func<TomlNode, double> constant)
    {
        this.node = node;
        this.names = names;
        symbol = node.Key.Split('.')[^1];
        string[,] digits = new string[names.Length, names.Length];
        typed = Matrix.Build.Dense(names.Length, names.Length);
        int size = names.Length;
        TomlNode?[][] entries = MatrixEntries.Square(node, size)
            ?? throw node.Error(Invariant($"must be a number, a list of {size} numbers, or {size} lists of {size}"));
        for (int i = 0; i < names.Length; i++)
        {
            for (int j = 0; j < names.Length; j++)
            {
                typed[i, j] = entries[i][j] is { } entry ? constant(entry) : 0;
                digits[i, j] = entries[i][j]?.Typed ?? "";
            }
        }

        uncertainty = PrintedDigits.Uncertainty(digits, typed);
    }

    /// <summary>The symmetric, positive semidefinite matrix that was meant.</summary>
    public Matrix Semidefinite(List<string> notes)
    {
        RefuseDiagonal(weight => weight < 0, "positive semidefinite");
        Matrix symmetric = Symmetric(notes);
        Vector unitDiagonal = (symmetric.Diagonal() + uncertainty.Diagonal()).PointwiseSqrt();
        if (Modes(symmetric, unitDiagonal).All(mode => mode.Eigenvalue >= -Negligible))
        {
            return symmetric;
        }

        Matrix repaired = WithoutNegativeModes(symmetric);
        double change = (repaired - symmetric).Enumerate().Max(Math.Abs);
        notes.Add(
            Invariant($"{symbol} has the eigenvalue {Lowest(symmetric):G2}, which the rounding of its digits explains. ")
            + Invariant($"It was made positive semidefinite, which changed no entry by more than {change:G2}."));
        return repaired;
    }

    /// <summary>The symmetric matrix that was meant, which must be positive definite as it stands.</summary>
    public Matrix Definite(List<string> notes)
    {
        RefuseDiagonal(weight => weight <= 0, "positive definite");
        Matrix symmetric = Symmetric(notes);
        bool isDefinite = Modes(symmetric, symmetric.Diagonal().PointwiseSqrt()).All(mode => mode.Eigenvalue > 0);
        return isDefinite ? symmetric : throw Indefinite(symmetric, "positive definite");
    }

    private static double Lowest(Matrix symmetric) => Eigen(symmetric).Min(mode => mode.Eigenvalue);

    private static IEnumerable<(double Eigenvalue, Vector Mode)> Eigen(Matrix symmetric)
    {
        if (symmetric.RowCount == 1)
        {
            return [(symmetric[0, 0], Vector.Build.Dense(1, 1))];
        }

        Evd<double> parts = symmetric.Evd(Symmetricity.Symmetric);
        return parts.EigenValues.Select((value, k) => (value.Real, parts.EigenVectors.Column(k)));
    }

    // Once scaled, the eigenvalues do not depend on the units of the states.
    private IEnumerable<(double Eigenvalue, Vector Mode)> Modes(Matrix symmetric, Vector scale)
    {
        Matrix unit = symmetric.MapIndexed((i, j, entry) => entry == 0 ? 0 : entry / scale[i] / scale[j]);
        return unit.ForAll(double.IsFinite) ? Eigen(unit) : throw Indefinite(symmetric, "positive semidefinite");
    }

    // Each state is measured by how uncertain its weight is, so the change falls on the entries with the fewest digits.
    private Matrix WithoutNegativeModes(Matrix symmetric)
    {
        Vector scale = (uncertainty.Diagonal() + LeastShareOfChange * symmetric.Diagonal()).PointwiseSqrt();
        Matrix repaired = symmetric.Clone();
        foreach ((double eigenvalue, Vector mode) in Modes(symmetric, scale).Where(mode => mode.Eigenvalue < 0))
        {
            // This is the most that rounding every entry the wrong way can take from the cost along this mode.
            Vector direction = mode.MapIndexed((i, entry) => scale[i] == 0 ? 0 : Math.Abs(entry) / scale[i]);
            double byDigits = direction * uncertainty * direction;
            double bySingle = ProblemChecks.SingleRounding * direction.PointwisePower(2) * symmetric.Diagonal();
            double explained = byDigits + bySingle + Negligible / LeastShareOfChange;
            if (-eigenvalue > explained)
            {
                throw Indefinite(symmetric, "positive semidefinite");
            }

            Vector unscaled = mode.PointwiseMultiply(scale);
            repaired -= eigenvalue * unscaled.OuterProduct(unscaled);
        }

        return repaired;
    }

    private void RefuseDiagonal(Func<double, bool> isWrong, string requirement)
    {
        for (int i = 0; i < names.Length; i++)
        {
            if (isWrong(typed[i, i]))
            {
                throw node.Error(Invariant($"must be {requirement}, but the weight of {names[i]} is {typed[i, i]}"));
            }
        }
    }

    private Matrix Symmetric(List<string> notes)
    {
        double largestGap = 0;
        for (int i = 0; i < names.Length; i++)
        {
            for (int j = i + 1; j < names.Length; j++)
            {
                double gap = Math.Abs(typed[i, j] - typed[j, i]);
                double scale = Math.Sqrt(typed[i, i]) * Math.Sqrt(typed[j, j]);
                if (gap > uncertainty[i, j] + uncertainty[j, i] + ProblemChecks.SingleRounding * scale)
                {
                    throw node.Error($"must be symmetric, but {Describe(i, j)} and {Describe(j, i)}");
                }

                largestGap = Math.Max(largestGap, gap > Negligible * scale ? gap : 0);
            }
        }

        if (largestGap > 0)
        {
            notes.Add(
                Invariant($"{symbol} is asymmetric by {largestGap:G2}, which the rounding of its digits explains. ")
                + "The mean of it and its transpose is used.");
        }

        return typed.MapIndexed((i, j, entry) => entry == typed[j, i] ? entry : (entry + typed[j, i]) / 2);
    }

    private string Describe(int row, int column) => Invariant($"{symbol}({row + 1},{column + 1}) is {typed[row, column]}");

    private ProblemException Indefinite(Matrix symmetric, string requirement)
    {
        string cause = Invariant($"must be {requirement}, but it has the eigenvalue {Lowest(symmetric):G4}");
        foreach ((int i, int j, double entry) in symmetric.EnumerateIndexed())
        {
            double most = Math.Sqrt(symmetric[i, i]) * Math.Sqrt(symmetric[j, j]);
            if (i < j && Math.Abs(entry) > most + uncertainty[i, j])
            {
                string bound = Invariant($"the weights of {names[i]} and {names[j]} allow {most:G4} at most");
                return node.Error($"{cause}: {Describe(i, j)}, and {bound}");
            }
        }

        return node.Error(cause);
    }
}
