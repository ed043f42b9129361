using RkhsPi.Formulas;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public class TableAndBranchTests
{
    [Theory]
    [InlineData("if(1 < 2, 3, 4) + if(2 < 2, 30, 40)", 43)]
    [InlineData("if(2 <= 2, 3, 4) + if(2 >= 2, 30, 40) + if(2 > 2, 300, 400)", 433)]
    [InlineData("np.where(1 ≥ 2, 3, 4)", 4)]
    [InlineData("1 if 2 < 1 else 2 if 3 < 1 else 3 + 4", 7)]
    [InlineData("2*(1 if 0 < 1 else 5)", 2)]
    [InlineData("if(1 < 0, sqrt(-1), 2)", 2)]
    [InlineData("sign(-3) + 10*sgn(0) + 100*np.sign(2)", 99)]
    [InlineData("interp(1.5, [0, 1, 2], [0, 2, 10])", 6)]
    [InlineData("np.interp(-4, [0 1 2], [1; 2; 10]) + interp(9, [0, 1]', 2*[0, 5])", 11)]
    [InlineData("interp1([0 1 2], [0 2 10], 0.5)", 1)]
    [InlineData("interp(0.5, 1, [0, 1], [0, 2, 4], [0 2 4; 10 20 40])", 8)]
    public void EachFormHasItsValue(string text, double expected) =>
        Assert.Equal(expected, new FormulaScope([], []).Constant("test", text), 1e-14);

    [Theory]
    [InlineData("if(x, 1, 2)", "as in if(a < b, c, d)")]
    [InlineData("if(x == 1, 1, 2)", "as in if(a < b, c, d)")]
    [InlineData("x > 0 ? 1 : 2", "if(a < b, c, d)")]
    [InlineData("(x > 0)*y", "if(a < b, c, d)")]
    [InlineData("if(x > 0 and y > 0, 1, 2)", "nest if")]
    [InlineData("x if y > 0", "'else' should follow")]
    [InlineData("heaviside(x)", "if(x > 0, 1, 0)")]
    [InlineData("round(x)", "Integer inputs and states are not supported")]
    [InlineData("x(t - 15)", "set delay")]
    [InlineData("x[k-1]", "a state can keep an earlier value")]
    [InlineData("interp(x, [0, 1], [1, 2, 3])", "2 points, but 3 values")]
    [InlineData("interp(x, [0, 2, 1], [1, 2, 3])", "1 follows 2")]
    [InlineData("interp(x, [0, 0], [1, 2])", "points that rise")]
    [InlineData("interp(x, [0], [1])", "two numbers or more")]
    [InlineData("interp(x, y, y)", "write interp(x, [xs], [ys])")]
    [InlineData("interp2([0, 1], [0, 1], [1 2; 3 4], x, y)", "interp(x, y, [xs], [ys],")]
    [InlineData("interp(x, y, [0, 1], [0, 1, 2], [1 2; 3 4; 5 6])", "2 rows of 3 values")]
    [InlineData("interp(x, y, ones(1, 40), ones(1, 40), ones(40, 40))", "the limit is 1024")]
    public void ARefusalShowsTheFormThatWorks(string text, string advice) =>
        Assert.Contains(advice, Assert.Throws<ProblemException>(() => Plane().Compile("test", text)).Message);

    [Fact]
    public void RandomTablesMatchASearchForTheCell() => Assert.All(Enumerable.Range(0, 200), seed =>
    {
        Random random = new(seed);
        double[] xs = [.. random.Numbers(2 + seed % 7).Order()];
        double[] ys = [.. random.Numbers(2 + seed % 4).Order()];
        double[][] rows = [.. xs.Select(_ => random.Numbers(ys.Length))];
        double Naive(double[] at) => Lookup(at[0], xs, [.. rows.Select(row => Lookup(at[1], ys, row))]);
        AssertMatches($"interp(x, y, {List(xs)}, {List(ys)}, [{string.Join(", ", rows.Select(List))}])", Naive, random.Numbers(2));
        AssertMatches($"interp(x*y, {List(ys)}, {List(rows[0])})", at => Lookup(at[0] * at[1], ys, rows[0]), random.Numbers(2));
    });

    [Fact]
    public void ABranchThatIsNotTakenSpoilsNoDerivative() => Assert.All(Enumerable.Range(0, 100), seed =>
    {
        static double Naive(double[] at) => at[0] > 0
            ? (Math.Log(at[0]) < at[1] ? Math.Sqrt(at[0]) * (1 + Math.Sqrt(at[0])) : at[1] * Math.Log(at[0]))
            : Math.Sqrt(-at[0]) * at[1];
        AssertMatches("if(x > 0, if(log(x) < y, sqrt(x)*(1 + sqrt(x)), y*log(x)), sqrt(-x)*y)", Naive, new Random(seed).Numbers(2));

        static double Twice(double[] at) => at[0] < 0 ? at[1] : Math.Sqrt(at[0]) * (at[0] < 0.5 ? 1 : at[1]);
        AssertMatches("if(x < 0, y, if(x < 0.5, sqrt(x), y*sqrt(x)))", Twice, new Random(seed).Numbers(2));
    });

    [Fact]
    public void AnyTextCompilesOrGetsAClearError()
    {
        string[] pieces =
            ["x", "1", "if(", " if ", " else ", "<", ">=", ",", ")", "(", "[", "]", ";", "'", "interp(", "[0, 1]", "zeros(", " "];
        Random random = new(0);
        FormulaScope scope = Plane();
        IEnumerable<string> texts = Enumerable.Range(0, 5000).Select(k => string.Concat(random.GetItems(pieces, 1 + k % 9)));
        string deep =
            string.Concat(Enumerable.Repeat("interp(", 5000)) + "x" + string.Concat(Enumerable.Repeat(", [0, 1], [0, 1])", 5000));
        Assert.All(
            texts.Append(deep), text => Assert.True(Record.Exception(() => scope.Compile("test", text)) is null or ProblemException));
    }

    private static FormulaScope Plane() => new([new("states", "x", ""), new("states", "y", "")], []);

    private static string List(double[] numbers) => $"[{string.Join(", ", numbers.Select(number => Invariant($"{number:R}")))}]";

    private static double Lookup(double x, double[] points, double[] values)
    {
        int cell = Math.Clamp(points.Count(point => point <= x), 1, points.Length - 1);
        return double.Lerp(values[cell - 1], values[cell], Math.Clamp((x - points[cell - 1]) / (points[cell] - points[cell - 1]), 0, 1));
    }

    // The formula also runs on packs, and is written back as text.
    private static void AssertMatches(string text, Func<double[], double> naive, double[] point)
    {
        FormulaScope scope = Plane();
        Expression formula = scope.Compile("test", text);
        Expression[] outputs = [formula, .. scope.Graph.Gradient(formula, 0, 2)];
        double[] results = new double[3];
        new Tape(outputs).Run(point, results);
        double[] expected = [naive(point), NaiveKernel.Slope(naive, point, [1, 0], 1e-7), NaiveKernel.Slope(naive, point, [0, 1], 1e-7)];
        Errors.AtMost(1e-6, Errors.Relative(expected, results));

        PackTape packed = new(outputs, 2);
        var slots = packed.CreateSlots();
        (slots[0], slots[1]) = (Packs.Of(point[0]), Packs.Of(point[1]));
        var packs = new System.Runtime.Intrinsics.Vector512<double>[3];
        packed.Run(slots, packs);
        Errors.AtMost(1e-12, Errors.Relative(results, packs.Select(pack => pack[0])));

        FormulaWriter writer = new(["x", "y"], "t");
        string name = writer.Write(outputs[1]);
        FormulaScope again = new([new("states", "x", ""), new("states", "y", "")], [.. writer.Definitions]);
        Assert.Equal(results[1], new Tape([again.Compile("test", name)]).Run(point));
    }
}
