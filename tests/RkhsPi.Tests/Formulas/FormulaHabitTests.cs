using RkhsPi.Formulas;

namespace RkhsPi.Tests;

/// <summary>Formulas as users of MATLAB, NumPy, C and word processors write them.</summary>
public class FormulaHabitTests
{
    private const double X = 0.3;
    private const double Y = -1.7;

    public static TheoryData<string, double> Habits => new()
    {
        { "log10(x) + log2(x) + ln(x)", Math.Log10(X) + Math.Log2(X) + Math.Log(X) },
        { "pow(y, 3) + power(x, y)", Y * Y * Y + Math.Pow(X, Y) },
        { "sat(x) + 10*sat(y)", X - 10 },
        { "sat(x, -1, 0.25) + np.clip(y, -1.5, 1) + clamp(x, 0, 1)", 0.25 - 1.5 + X },
        { "sin^2(x) + cos²(y)", Math.Pow(Math.Sin(X), 2) + Math.Pow(Math.Cos(Y), 2) },
        { "tan**3 (x)", Math.Pow(Math.Tan(X), 3) },
        { "-sin^2(x)*y", -Math.Pow(Math.Sin(X), 2) * Y },
        { "np.sin(x)*numpy.pi + math.e", Math.Sin(X) * Math.PI + Math.E },
        { "std::cos(y) + Math.Exp(x)", Math.Cos(Y) + Math.Exp(X) },
        { "np.arctan2(y, x) + arcsin(x) + arccos(x) + arctan(y)", Math.Atan2(Y, X) + Math.PI / 2 + Math.Atan(Y) },
        { "x.*y + y.^2 + 1./x + x .* 2.^y;", X * Y + Y * Y + 1 / X + X * Math.Pow(2, Y) },
        { "x⁴ + y⁻¹ — 1e–1 + x·2 + 2·x ÷ 4", Math.Pow(X, 4) + 1 / Y - 0.1 + 2.5 * X },
        { "max(y, 0, x) + np.minimum(x, y) + fabs(y) + hypot(x, y)", X + double.Hypot(X, Y) },
        { "sec(x) + csc(x) + cot(y) + sech(y)", 1 / Math.Cos(X) + 1 / Math.Sin(X) + 1 / Math.Tan(Y) + 1 / Math.Cosh(Y) },
        { "asinh(y) + acosh(-y) + atanh(x)", Math.Asinh(Y) + Math.Acosh(-Y) + Math.Atanh(X) },
        { "log1p(x) + expm1(y)", double.LogP1(X) + double.ExpM1(Y) },
        { "sind(100*x) + cosd(200*x) + tand(150*x) + rad2deg(deg2rad(y))", 2 + Y },
    };

    [Theory]
    [MemberData(nameof(Habits))]
    public void AHabitGivesTheValueOfItsCleanForm(string text, double expected) =>
        Assert.Equal(expected, Evaluate(text), 1e-13);

    [Theory]
    [InlineData("0·5*x", "write 0.5 or 0*5")]
    [InlineData("x + 12⋅25", "write 12.25 or 12*25")]
    [InlineData("sin^-1(x)", "asin(x)")]
    [InlineData("sin⁻¹(x)", "asin(x)")]
    [InlineData("sin x", "needs parentheses")]
    [InlineData("sat(x, 2)", "(x, low, high)")]
    [InlineData("clip(x, 2, -2)", "2 is above -2")]
    [InlineData("e^x", "exp(x)")]
    [InlineData("z[0]", "own name")]
    [InlineData("x'*y", "write out its terms")]
    [InlineData("|x|", "abs(x)")]
    [InlineData("x % 2", "a comment goes after the closing quote")]
    [InlineData("x = y", "only the right-hand side")]
    [InlineData("30°", "deg2rad")]
    [InlineData("1,5*x", "decimal sign is a point")]
    public void ADoubtfulHabitNamesTheSpellingThatWorks(string text, string advice) =>
        Assert.Contains(advice, Assert.Throws<ProblemException>(() => Evaluate(text)).Message);

    [Fact]
    public void AStoredFormulaKeepsItsMeaning()
    {
        // A controller file may hold a raised dot as a product, and names that have since become functions.
        FormulaScope scope = new([], [new("p", "sat", "2·3"), new("p", "np", "2"), new("p", "sec", "5")]);
        Assert.Equal(17, scope.Constant("test", "sat*np + sec"));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void DefinitionsMayFormALongChainInEitherOrder(bool reversed)
    {
        const int Length = 20_000;
        IEnumerable<NamedFormula> chain = Enumerable.Range(0, Length + 1)
            .Select(k => new NamedFormula("definitions", Invariant($"d{k}"), k == 0 ? "0" : Invariant($"d{k - 1} + 1")));
        FormulaScope scope = new([], [.. reversed ? chain.Reverse() : chain]);
        Assert.Equal(Length, scope.Constant("test", Invariant($"d{Length}")));
    }

    private static double Evaluate(string text)
    {
        FormulaScope scope = new([new("states", "x", ""), new("states", "y", "")], []);
        return new Tape([scope.Compile("test", FormulaReader.Unambiguous("test", text))]).Run([X, Y]);
    }
}
