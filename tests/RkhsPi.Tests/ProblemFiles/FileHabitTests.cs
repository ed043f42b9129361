using CsCheck;

namespace RkhsPi.Tests;

/// <summary>Problem files as users of MATLAB and NumPy write them.</summary>
public class FileHabitTests
{
    private const string Clean = """
        name = "50% of a; b' = [1 2] // c"
        states = ["x1", "x2"]
        inputs = ["u"]
        [parameters]
        mu = 0.5
        [dynamics]
        x1 = "x2"
        x2 = "mu*x1 + u"
        [cost]
        Q = [[2, 0], [0, 1]]
        R = 0.1
        [domain]
        x1 = [-1, 1]
        x2 = [-2, 2]
        [limits]
        u = [-3, inf]

        """;

    private const string Weights = "[[2, 0], [0, 1]]";
    private const string Dynamics = "x1 = \"x2\"\nx2 = \"mu*x1 + u\"";

    [Theory]
    [InlineData("mu = 0.5", "mu = 0.5;")]
    [InlineData("mu = 0.5", "mu = .5; % Euler's \"damping\" = [1")]
    [InlineData("mu = 0.5", "% mu = 7\nmu = 5.e–1 % kg\n// mu = 8")]
    [InlineData("mu = 0.5", "mu = 0.5\n%{\nmu = 7\n%}")]
    [InlineData("x1 = \"x2\"", "x1 = \"x2\"; # position")]
    [InlineData(Dynamics, "x1' = \"x2\"\nx2' = 'mu*x1 + u'")]
    [InlineData(Dynamics, "dx1/dt = \"x2\"\nx2_dot = \"mu*x1 + u\"")]
    [InlineData(Dynamics, "der(x1) = \"x2\"\n\"x2'\" = \"mu*x1 + u\"")]
    [InlineData(Dynamics, "x1 = \"x[1]\"\nx2 = \"mu*x[0] + u[0]\"")]
    [InlineData(Dynamics, "x1 = \"x(2)\"\nx2 = \"mu.*x(1) + u(1)\"")]
    [InlineData(Weights, "[2 0; 0 1]")]
    [InlineData(Weights, "[2, 0; 0, 1];")]
    [InlineData(Weights, "\"[2 0; 0 1]\"")]
    [InlineData(Weights, "[2 0  % position\n     0 1]")]
    [InlineData(Weights, "[[2. 0.]\n [0. 1.]]")]
    [InlineData(Weights, "np.array([[2, 0],\n [0, 1]])")]
    [InlineData(Weights, "diag([2 1])")]
    [InlineData(Weights, "\"diag(2, 2*mu)\"")]
    [InlineData(Weights, "\"2*np.diag([1, mu])\"")]
    [InlineData(Weights, "diag([4; 1 + 1])/2")]
    [InlineData("R = 0.1", "R = 0.1*eye(1)")]
    [InlineData("[-1, 1]", "[-1 1]")]
    [InlineData("[-1, 1]", "[–1 +1]")]
    [InlineData("[-1, 1]", "(-1, 1)")]
    [InlineData("[-1, 1]", "[-2*mu, sin(pi/2)]")]
    [InlineData("[-3, inf]", "[-3 Inf]")]
    [InlineData("[-3, inf]", "[-3, np.inf]")]
    [InlineData("[\"x1\", \"x2\"]", "[x1, x2]")]
    public void AHabitGivesTheProblemOfItsCleanForm(string clean, string habit)
    {
        Assert.Contains(clean, Clean);
        Assert.Equal(Facts(Clean), Facts(Clean.Replace(clean, habit)));
    }

    [Fact]
    public void HabitsWorkInsideInlineTables()
    {
        const string Inline = """
            states = ["x1", "x2"]
            inputs = ["u"]
            dynamics = { x1' = "x2", x2' = "x1/2 + u" }
            cost = { Q = [2 0; 0 1], R = .1*eye(1) }
            domain = { x1 = [-1 1], x2 = [-2 2] };
            limits.u = [-3 inf]
            """;
        Assert.Equal(Facts(Clean), Facts(Inline));
    }

    [Fact]
    public void TextInQuotesIsLeftAlone() =>
        Assert.Equal("50% of a; b' = [1 2] // c", ProblemFile.Parse(Clean).Problem.Name);

    [Theory]
    [InlineData("mu = 0.5", "mu = 5%", 5, "Write 5% as 0.05")]
    [InlineData("mu = 0.5", "mu = 7 % 2", 5, "start a comment with #")]
    [InlineData("mu = 0.5", "mu = \"0·5\"", 5, "write 0.5 or 0*5")]
    [InlineData("mu = 0.5", "mu = 0.5; nu = 2;", 5, "on a line of its own")]
    [InlineData("mu = 0.5", "mu = [1 0; 0 1]", 5, "must be one number")]
    [InlineData("mu = 0.5", "mu = 0xFFFFFFFFFFFFFFFF", 5, "too large")]
    [InlineData("mu = 0.5", "mu = 0o1777777777777777777777", 5, "TOML")]
    [InlineData("mu = 0.5", "mu = 0x10000000000000001", 5, "TOML")]
    [InlineData("mu = 0.5", "mu = 18446744073709551615", 5, "TOML")]
    [InlineData("mu = 0.5", "mu = 0.5\nmu = 1", 6, "already on line 5")]
    [InlineData("[limits]", "[parameters]\nnu = 1\n[limits]", 15, "already on line 4")]
    [InlineData("x1 = \"x2\"", "x1 = \"x[1]\"", 7, "from 0 or from 1. Write the name itself, one of x1, x2")]
    [InlineData(Dynamics, "x1 = \"x[2]\"\nx2 = \"x[0] + u\"", 7, "from 0 or from 1")]
    [InlineData("x1 = \"x2\"", "x1 = \"x2\"\nx1' = \"x2\"", 8, "again, after line 7")]
    [InlineData("x1 = \"x2\"", "x1'' = \"x2\"", 7, "add the first as a state")]
    [InlineData("x2 = \"mu*x1 + u\"", "x2' = \"nu*x1 + u\"", 8, "Did you mean")]
    [InlineData("x1 = \"x2\"", "x1' = -x2;", 7, "A formula needs quotes")]
    [InlineData("mu = 0.5", "mu = 0·5", 5, "a number is written as 0.5")]
    [InlineData(Weights, "eye(3)", 10, "2 lists of 2")]
    [InlineData(Weights, "eye(2) + 1", 10, "write out its entries")]
    [InlineData(Weights + "\nR = 0.1", "[2 0 % first\n0 1]\nR = 0", 12, "positive definite")]
    [InlineData("[-1, 1]", "[-1,5 1,5]", 13, "Cannot read")]
    public void ADoubtfulHabitGetsItsLineAndTheSpellingThatWorks(string clean, string habit, int line, string advice)
    {
        ProblemException fault = Assert.Throws<ProblemException>(() => ProblemFile.Parse(Clean.Replace(clean, habit)));
        Assert.True(fault.Message.Contains(advice, StringComparison.Ordinal), fault.Message);
        Assert.Equal(line, fault.Line);
    }

    [Fact]
    public void TheReadingOfIndicesIsTold() => Assert.Equal(
        "Read x[0] as x1.", Assert.Single(ProblemFile.Parse(Clean.Replace("mu*x1", "mu*x[0]")).Notes));

    [Fact]
    public void VeryManyParametersAreNoDuplicates()
    {
        IEnumerable<string> parameters = Enumerable.Range(0, 100_000).Select(k => Invariant($"p{k} = {k}\n"));
        Assert.Equal(Facts(Clean), Facts(Clean.Replace("mu = 0.5", string.Concat(parameters) + "mu = 'p40000/p80000'")));
    }

    [Fact]
    public void AnyValueIsReadOrGetsAClearError()
    {
        string[] pieces =
            ["[", "]", "(", ")", "1", "2.", "-", "*", " ", ",", ";", "\n", "%", "'", "\"", "=", "{", "diag(", "eye(", "x["];
        Gen<string> values = Gen.Int[0, pieces.Length - 1].Array[1, 9]
            .Select(picks => string.Concat(picks.Select(k => pieces[k])));
        PCG random = new(1, 1);
        for (int k = 0; k < 2000; k++)
        {
            string value = values.Generate(random, null, out _);
            Exception? outcome = Record.Exception(() => ProblemFile.Parse(Clean.Replace(Weights, value)));
            Assert.True(outcome is null or ProblemException { Line: > 0 }, $"{value}: {outcome}");
        }
    }

    // The numbers that tell one problem of this shape from another.
    private static double[] Facts(string text)
    {
        ControlProblem problem = ProblemFile.Parse(text).Problem;
        Linearization linear = problem.Linearize();
        return
        [
            .. linear.A.Cast<double>(), .. linear.B.Cast<double>(), .. problem.InputWeight.Cast<double>(),
            problem.StateCost([1, 0]), problem.StateCost([0, 1]), problem.StateCost([1, 1]),
            .. problem.Domain.Lower, .. problem.Domain.Upper, .. problem.InputLimits!.Lower, .. problem.InputLimits.Upper,
        ];
    }
}
