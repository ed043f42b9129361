using System.Globalization;
using MathNet.Numerics.LinearAlgebra;
using RkhsPi.ProblemFiles;

namespace RkhsPi.Tests;

public class WeightMatrixTests
{
    private const string RoundedQ = """
        states = ["x1", "x2"]
        inputs = ["u1"]
        dynamics = { x1 = "x2", x2 = "u1" }
        cost = { Q = [[1.0, 0.6667], [0.6667, 0.4444]], R = [[1.0]] }
        domain = { x1 = [-1, 1], x2 = [-1, 1] }
        """;

    [Fact]
    public void AQOfRankOneTypedToFourDecimalsIsSolvedWithANote()
    {
        using Scratch scratch = new();
        Tool run = Tool.Succeed("solve", scratch.Write("rounded.toml", RoundedQ), "-o", scratch["c.rkhs"], "--json");
        Assert.Contains("made positive semidefinite", run.Error);
        Assert.Contains("made positive semidefinite", run.Json["notes"]![0]!.ToString());

        // Riccati's equation for the double integrator with Q = cᵀc and c = (1, 2/3).
        Assert.Equal(Math.Sqrt(2 + 4.0 / 9) - 2.0 / 3, Controller.Load(scratch["c.rkhs"]).At(1, 0).Value, 1e-4);
    }

    [Theory]
    [InlineData("F4", 1, 5e-4)]
    [InlineData("F2", 1, 5e-2)]
    [InlineData("G4", 100, 5e-3)]
    [InlineData("E3", 1e4, 5e-3)]
    public void EveryRoundedSemidefiniteMatrixIsRepaired(string format, double spread, double allowedChange)
    {
        for (int seed = 0; seed < 100; seed++)
        {
            Random random = new(seed);
            int size = random.Next(2, 6);
            double[] units = [.. random.Numbers(size).Select(power => Math.Pow(spread, power))];
            Matrix<double> root =
                Matrix<double>.Build.Dense(random.Next(1, size), size, (_, j) => units[j] * random.Numbers(1)[0]);
            Matrix<double> exact = root.TransposeThisAndMultiply(root);
            IEnumerable<string> rows = exact.EnumerateRows()
                .Select(row => string.Join(' ', row.Select(entry => entry.ToString(format, CultureInfo.InvariantCulture))));

            Matrix<double> repaired = Read($"[{string.Join(';', rows)}]", size).Semidefinite([]);
            Matrix<double> InUnits(Matrix<double> matrix) =>
                matrix.MapIndexed((i, j, entry) => entry / units[i] / units[j]);
            Assert.True(InUnits(repaired).Evd(Symmetricity.Symmetric).EigenValues.All(value => value.Real > -1e-11));
            Errors.AtMost(allowedChange, InUnits(repaired - exact).Enumerate().Max(Math.Abs));
        }
    }

    [Theory]
    [InlineData("[[2, 0.6667], [0.6666, 1]]", 0.66665)]
    [InlineData("[[2, 0.667], [0.6667, 1]]", 0.66685)]
    [InlineData("1.0e+03*[2.0000 0.6667; 0.6666 1.0000]", 666.65)]
    [InlineData("[[1, 0.30000001], [0.29999998, 1]]", 0.299999995)]
    [InlineData("[[1, 0.30000001192092896], [0.29999998211860657, 1]]", 0.29999999701976776)]
    [InlineData("[[4e6, 300000.03], [299999.97, 1e5]]", 3e5)]
    public void AnAsymmetryInTheLastDigitIsAveragedWithANote(string text, double mean)
    {
        List<string> notes = [];
        Assert.Equal(mean, Read(text).Definite(notes)[0, 1], 1e-12);
        Assert.Equal(mean, Read(text).Semidefinite(notes)[1, 0], 1e-12);
        Assert.Equal(2, notes.Count(note => note.Contains("asymmetric", StringComparison.Ordinal)));
    }

    [Fact]
    public void AProductOfRankOneInSinglePrecisionIsRepaired()
    {
        for (int seed = 0; seed < 100; seed++)
        {
            float[] root = [.. new Random(seed).Numbers(4).Select(number => (float)number)];
            string Row(float a) => string.Join(' ', root.Select(b => Invariant($"{(double)(a * 0.3f * b):R}")));
            Matrix<double> repaired = Read($"[{string.Join(';', root.Select(Row))}]", root.Length).Semidefinite([]);
            Assert.Equal(0.3 * root[0] * root[1], repaired[0, 1], 1e-6);
        }
    }

    [Fact]
    public void AnRFromCodeMayBeAsymmetricBySinglePrecisionAndNoMore()
    {
        static ControlProblem With(double below) =>
            Models.VanDerPol(inputMatrix: (_, g) => g[2] = 1, weight: new[,] { { 1, 0.30000001 }, { below, 1 } });
        double[] weight = With(0.29999998).Plant.Law.Weight;
        Assert.Equal(weight[1], weight[2]);
        Assert.Contains("symmetric", Assert.Throws<ProblemException>(With(0.3001).Validate).Message);
    }

    [Theory]
    [InlineData("[[1, 1], [1, 1]]", 1)]
    [InlineData("[[1, 0.25], [0.25, 1]]", 0.25)]
    [InlineData("[[1, '2/3'], ['2/3', '4/9']]", 2.0 / 3)]
    [InlineData("[0.125, 0]", 0)]
    public void ASoundMatrixIsLeftAsItIs(string text, double offDiagonal)
    {
        List<string> notes = [];
        Assert.Equal(offDiagonal, Read(text).Semidefinite(notes)[0, 1]);
        Assert.Empty(notes);
    }

    [Theory]
    [InlineData("[[1, 2], [2, 1]]", "the eigenvalue -1: Q(1,2) is 2")]
    [InlineData("[[1.0, 1.1], [1.1, 1.0]]", "the eigenvalue -0.1")]
    [InlineData("[[100, 101], [101, 100]]", "the eigenvalue -1")]
    [InlineData("[[1, 0.6700], [0.6700, 0.4444]]", "the eigenvalue -0.003")]
    [InlineData("[[1e6, 1.05], [1.05, 1e-6]]", "Q(1,2) is 1.05")]
    [InlineData("[[1, 1], [1, 0]]", "Q(1,2) is 1")]
    [InlineData("[1, -0.0001]", "the weight of x2 is -0.0001")]
    [InlineData("[[1, 0.6667], [0.6669, 1]]", "Q(1,2) is 0.6667 and Q(2,1) is 0.6669")]
    [InlineData("[[1, 0.25], [0, 1]]", "Q(1,2) is 0.25 and Q(2,1) is 0")]
    public void ARealFaultNamesTheEntryOrTheEigenvalue(string text, string cause)
    {
        string message = Assert.Throws<ProblemException>(() => Read(text).Semidefinite([])).Message;
        Assert.True(message.Contains(cause, StringComparison.Ordinal), message);
    }

    [Fact]
    public void RoundingCannotExcuseAnInputThatCostsNothing() =>
        Assert.Contains(
            "eigenvalue", Assert.Throws<ProblemException>(() => Read("[1 0.6667; 0.6667 0.4444]").Definite([])).Message);

    private static WeightMatrix Read(string text, int size = 2)
    {
        string[] names = [.. Enumerable.Range(1, size).Select(k => Invariant($"x{k}"))];
        Formulas.FormulaScope scope = new([], []);
        return new(TomlTree.Parse("Q = " + text).Require("Q"), names, entry => scope.Constant("Q", entry.Formula));
    }
}
