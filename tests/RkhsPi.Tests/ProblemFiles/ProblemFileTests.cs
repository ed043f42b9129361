using System.Globalization;
using System.Text;

namespace RkhsPi.Tests;

public sealed class ProblemFileTests : IDisposable
{
    private const string Clean = """
        states = ["θ", "y"]
        inputs = ["u"]
        [parameters]
        gain = 1.5
        [definitions]
        spring = "gain*sin(θ)"
        [dynamics]
        θ = "y"
        y = "spring + u"
        [cost]
        state = "θ^2 + y^2"
        R = 1
        [domain]
        θ = [-1, 1]
        y = [-1, 1]

        """;

    private readonly Scratch scratch = new();

    public static TheoryData<string, string, int, string> PastTheLimits => new()
    {
        { "spring + u", new string('(', 100_000) + "u" + new string(')', 100_000), 9, "deeper than the limit" },
        { "spring + u", new string('-', 100_000) + "u", 9, "deeper than the limit" },
        { "\"θ\", \"y\"", string.Join(',', Enumerable.Range(0, 201).Select(k => $"\"x{k}\"")), 1, "the limit is 1 to 200" },
        { "R = 1", "R = " + new string('[', 100_000), -1, "TOML" },
        { "R = 1", "R = 1 #" + new string('x', 5 << 20), -1, "limit of 4 MiB" },
    };

    [Theory]
    [InlineData("gain = 1.5", "gain = 1,5", 4, "not valid TOML")]
    [InlineData("\"spring + u\"", "spring + u", 9, "needs quotes")]
    [InlineData("spring + u", "spring + * u", 9, "at character 10")]
    [InlineData("spring + u", "2spring + u", 9, "write * for a product")]
    [InlineData("spring + u", "sprnig + u", 9, "Did you mean 'spring'?")]
    [InlineData("sin(θ)", "sine(θ)", 6, "Did you mean 'sin'?")]
    [InlineData("sin(θ)", "sign(θ)", 9, "Write tanh(θ/0.02) for sign(θ)")]
    [InlineData("θ = [-1, 1]", "θ = 1", 14, "[low, high]")]
    [InlineData("[domain]", "[domian]", 13, "Did you mean 'domain'?")]
    [InlineData("R = 1", "r = 1", 12, "Did you mean 'R'?")]
    [InlineData("gain*sin(θ)\"", "other\"\nother = \"2*spring\"", 7, "Circular definition: spring -> other -> spring")]
    [InlineData("gain = 1.5", "gain = 1.5\ny = 2", 5, "defined twice")]
    [InlineData("y = \"spring + u\"", "", 7, "no entry for 'y'")]
    [InlineData("[cost]\nstate = \"θ^2 + y^2\"", "[setpoint]\ny = 0.5\n[cost]\nQ = 1", 10, "not an equilibrium")]
    [InlineData("θ = [-1, 1]", "θ = [1, 2]", 14, "outside the domain")]
    [InlineData("θ = [-1, 1]", "θ = [1, -1]", 14, "[low, high]")]
    [InlineData("[domain]", "[limits]\nu = [1, 2]\n[domain]", 14, "outside the limits")]
    [InlineData("θ^2 + y^2", "θ^2 - y^2", 11, "negative")]
    [InlineData("θ^2 + y^2", "θ^2 + 1", 11, "must vanish")]
    [InlineData("state = \"θ^2 + y^2\"", "Q = [[1, 2], [2, 1]]", 11, "positive semidefinite")]
    [InlineData("R = 1", "R = 0", 12, "positive definite")]
    [InlineData("R = 1", "R = [1, 2]", 12, "a list of 1")]
    [InlineData("spring + u", "log(y + 0.5)*θ + u", 9, "not finite")]
    [InlineData("θ = \"y\"", "θ = \"θ\"", 8, "not stabilizable")]
    [InlineData("θ^2 + y^2", "0", 11, "not detectable")]
    [InlineData("[domain]", "[solver]\nkernel = \"gausian\"\n[domain]", 14, "Did you mean 'gaussian'?")]
    [InlineData("[domain]", "[solver]\nmax_centers = 1000000\n[domain]", 14, "from 1 to 20000")]
    [InlineData("[domain]", "[initial_policy]\nu = \"u\"\n[domain]", 14, "only on the states")]
    [MemberData(nameof(PastTheLimits), DisableDiscoveryEnumeration = true)]
    public void BadInputGetsItsLineAndCauseAndLeavesTheOutputAlone(string old, string replacement, int line, string cause)
    {
        string path = scratch.Write("bad.toml", Clean.Replace(old, replacement));
        string target = scratch.Write("old.rkhs", "precious");
        Tool run = Tool.Run("solve", path, "-o", target, "--json");
        run.AssertRefused(cause);
        Assert.StartsWith(line < 0 ? $"error: {path}:" : $"error: {path}:{line}: ", run.Error);
        Assert.Equal("precious", File.ReadAllText(target));
    }

    [Fact]
    public void TheLibraryGivesTheFileTheLineAndTheKey()
    {
        string text = Clean.Replace("spring + u", "sprung + u");
        string path = scratch.Write("bad.toml", text);
        ProblemException fault = Assert.Throws<ProblemException>(() => ProblemFile.Load(path));
        Assert.StartsWith(path + ":9: Unknown name 'sprung'", fault.Message);
        Assert.Equal(9, fault.Line);
        Assert.Equal("dynamics.y", fault.Key);
        Assert.Equal(9, Assert.Throws<ProblemException>(() => ProblemFile.Parse(text.ReplaceLineEndings("\r"))).Line);
        Assert.Throws<FileNotFoundException>(() => ProblemFile.Load(scratch["none.toml"]));
    }

    [Theory]
    [InlineData("\n")]
    [InlineData("\r\n")]
    [InlineData("\r")]
    public void EncodingsAndLineEndingsChangeNothing(string ending)
    {
        foreach (Encoding encoding in new[] { Encoding.UTF8, Encoding.Unicode, Encoding.BigEndianUnicode })
        {
            byte[] unmarked = encoding.GetBytes(Clean.ReplaceLineEndings(ending));
            foreach (byte[] bytes in new byte[][] { unmarked, [.. encoding.Preamble, .. unmarked] })
            {
                File.WriteAllBytes(scratch["saved.toml"], bytes);
                Assert.Equal(new[,] { { 0, 1 }, { 1.5, 0 } }, ProblemFile.Load(scratch["saved.toml"]).Problem.Linearize().A);
            }
        }
    }

    [Fact]
    public void TheLocaleChangesNothing()
    {
        CultureInfo before = CultureInfo.CurrentCulture;
        CultureInfo commas = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        commas.NumberFormat.NumberDecimalSeparator = ",";
        commas.NumberFormat.NumberGroupSeparator = ".";
        commas.NumberFormat.NegativeSign = "~";
        CultureInfo.CurrentCulture = commas;
        try
        {
            Assert.Equal(new[,] { { 0, 1 }, { 1.5, 0 } }, ProblemFile.Parse(Clean).Problem.Linearize().A);
            Tool.Succeed("solve", scratch.Write("saved.toml", Clean), "-o", scratch["controller"], "--max-centers", "30");
            Tool run = Tool.Succeed("simulate", scratch["controller"], "--from", "-0.5,0.25");
            Assert.StartsWith("0,-0.5,0.25,", run.Lines[1]);
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }
    }

    [Fact]
    public void ALegacyCodePageIsRefusedUnlessItTouchesOnlyComments()
    {
        File.WriteAllText(scratch["names.toml"], Clean.Replace('θ', 'é'), Encoding.Latin1);
        File.WriteAllText(scratch["comment.toml"], "# Matérn\n" + Clean.Replace('θ', 'x'), Encoding.Latin1);
        Tool.Run("solve", scratch["names.toml"]).AssertRefused(": The file is not in UTF-8 or UTF-16");
        Assert.Equal(["x", "y"], ProblemFile.Load(scratch["comment.toml"]).Problem.StateNames);
    }

    [Fact]
    public void TheSolverTableAndAFirstPolicyAreRead()
    {
        SolverOptions options = ProblemFile.Parse(Clean + """
            [initial_policy]
            u = "-2*gain*θ - y"
            [solver]
            kernel = "Matérn 5/2"
            degree = 2
            gamma = "1/2"
            tolerance = 1e-4
            max_centers = 50
            bounds = "quadratic"
            enforce_bounds = true
            seed = 7
            """).Options;
        double[] input = [0];
        options.InitialPolicy!([1, 2], input);
        Assert.Equal(-5, input[0]);
        SolverOptions expected = new()
        {
            Profile = KernelProfile.Matern52,
            Degree = 2,
            Gamma = 0.5,
            Tolerance = 1e-4,
            MaxCenters = 50,
            Bounds = ValueBounds.Quadratic,
            EnforceBounds = true,
            Seed = 7,
        };
        Assert.Equal(expected, options with { InitialPolicy = null });
    }

    public void Dispose() => scratch.Dispose();
}
