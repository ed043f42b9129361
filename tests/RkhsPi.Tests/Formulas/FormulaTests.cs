using CsCheck;
using RkhsPi.Formulas;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public class FormulaTests
{
    [Theory]
    [InlineData("-2^2", -4)]
    [InlineData("2^3^2", 512)]
    [InlineData("2**-1", 0.5)]
    [InlineData("8/4/2 - 1 - 1", -1)]
    [InlineData("1.5e1 + .5 * (1 + 3)", 17)]
    [InlineData("atan2(1, 1) * 4 - pi", 0)]
    [InlineData("min(3, max(1, 2)) + abs(-1)", 3)]
    public void PrecedenceIsTheUsualOne(string text, double expected) =>
        Assert.Equal(expected, new FormulaScope([], []).Constant("test", text), 1e-15);

    [Fact]
    public void NamesAreCaseSensitiveAndHideBuiltInOnes()
    {
        FormulaScope scope =
            new([], [new("p", "pi", "M + m"), new("p", "M", "1"), new("p", "m", "2"), new("p", "exp", "4")]);
        Assert.Equal(7, scope.Constant("test", "pi + exp"));
    }

    [Fact]
    public void RandomFormulasHaveTheirValuesAndDerivatives() => Assert.All(Enumerable.Range(0, 600), seed =>
    {
        Random random = new(seed);
        Drawn drawn = Draw(random, depth: 4);
        double[] point = random.Numbers(2);
        FormulaScope scope = Plane();
        Expression formula = scope.Compile("test", drawn.Text);
        double[] results = new double[3];
        new Tape([formula, .. scope.Graph.Gradient(formula, 0, 2)]).Run(point, results);

        double slopeTolerance = 1e-6 * (1 + Spans.MaxAbs(results));
        Assert.Equal(drawn.Value(point), results[0], 1e-12 * (1 + Math.Abs(results[0])));
        Assert.Equal(NaiveKernel.Slope(drawn.Value, point, [1, 0], 1e-5), results[1], slopeTolerance);
        Assert.Equal(NaiveKernel.Slope(drawn.Value, point, [0, 1], 1e-5), results[2], slopeTolerance);
    });

    [Fact]
    public void AnyTextCompilesOrGetsAClearError()
    {
        string[] pieces =
        [
            "x", "y", "z", "1", "2.5", "1e", ".", "+", "-", "*", "/", "^", "(", ")", ",", " ", "sin", "min(", "θ", "\0",
            "\ud800", "np.", "²", "⁻", ";", "sat(",
        ];
        Gen<string> texts = Gen.Int[0, pieces.Length - 1].Array[0, 12]
            .Select(picks => string.Concat(picks.Select(k => pieces[k])));
        PCG random = new(1, 1);
        Exception? TryOne() => Record.Exception(() => Plane().Compile("test", texts.Generate(random, null, out _)));

        Exception?[] outcomes = [.. Enumerable.Range(0, 5000).Select(_ => TryOne())];
        IEnumerable<Exception> faults = outcomes.OfType<Exception>();
        Assert.All(faults, fault => Assert.Equal("test", Assert.IsType<ProblemException>(fault).Key));
        Assert.Contains(null, outcomes);
    }

    [Fact]
    public void ALongSumDoesNotCountAsDeep()
    {
        Expression sum = Plane().Compile("test", string.Join('+', Enumerable.Repeat("x", 100_000)));
        Assert.Equal(50_000, new Tape([sum]).Run([0.5, 0]));
    }

    private static FormulaScope Plane() => new([new("states", "x", ""), new("states", "y", "")], []);

    // Arguments are kept inside each function's domain.
    private static Drawn Draw(Random random, int depth)
    {
        if (depth == 0)
        {
            double constant = Math.Round(3 * random.NextDouble(), 2);
            return random.Next(5) switch
            {
                0 or 1 => new("x", point => point[0]),
                2 or 3 => new("y", point => point[1]),
                _ => new(Invariant($"{constant}"), _ => constant),
            };
        }

        Drawn first = Draw(random, depth - 1);
        Drawn second = Draw(random, random.Next(depth));
        string a = first.Text;
        string b = second.Text;
        (string Text, Func<double, double, double> Apply)[] forms =
        [
            ($"({a} + {b})", (u, v) => u + v),
            ($"({a} - {b})", (u, v) => u - v),
            ($"({a}*{b})", (u, v) => u * v),
            ($"({a}/(2 + sin({b})))", (u, v) => u / (2 + Math.Sin(v))),
            ($"(-{a}^2)", (u, _) => -u * u),
            ($"({a}**3)", (u, _) => u * u * u),
            ($"((2 + cos({a}))^tanh({b}))", (u, v) => Math.Pow(2 + Math.Cos(u), Math.Tanh(v))),
            ($"tan(sin({a}))", (u, _) => Math.Tan(Math.Sin(u))),
            ($"asin(tanh({a})/2)", (u, _) => Math.Asin(Math.Tanh(u) / 2)),
            ($"acos(tanh({a})/2)", (u, _) => Math.Acos(Math.Tanh(u) / 2)),
            ($"sinh(atan({a}))", (u, _) => Math.Sinh(Math.Atan(u))),
            ($"cosh(atan({a}))", (u, _) => Math.Cosh(Math.Atan(u))),
            ($"exp(-abs({a}))", (u, _) => Math.Exp(-Math.Abs(u))),
            ($"log(1 + {a}^2)", (u, _) => Math.Log(1 + u * u)),
            ($"sqrt(1 + {a}^2)", (u, _) => Math.Sqrt(1 + u * u)),
            ($"atan2({a}, 1 + {b}^2)", (u, v) => Math.Atan2(u, 1 + v * v)),
            ($"min({a}, {b})", Math.Min),
            ($"max({a}, {b})", Math.Max),
        ];
        (string text, Func<double, double, double> apply) = forms[random.Next(forms.Length)];
        return new(text, point => apply(first.Value(point), second.Value(point)));
    }

    /// <summary>A formula as text, and as code that owes nothing to the parser.</summary>
    private sealed record Drawn(string Text, Func<double[], double> Value);
}
