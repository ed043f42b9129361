using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.Tests;

public class EquationsTests
{
    private const string Plane = """
        states = ["x", "y"]
        inputs = ["u"]
        parameters = { m = 2 }
        dynamics = { x = "y", y = "a" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-3, 3], y = [-1, 1] }
        limits = { u = [-2, 2] }
        [equations]

        """;

    [Fact]
    public void AMassMatrixGivesThePlantThatWasInvertedByHand()
    {
        string text = File.ReadAllText(Checkout.Example("models/mass-matrix"));
        ControlProblem byHand = Examples.Parse(text[..text.IndexOf("[equations]", StringComparison.Ordinal)] + """
            [definitions]
            a = "(force + sin(theta)*(0.08*omega^2 - 0.16*9.81*cos(theta)))/(1.2 - 0.16*cos(theta)^2)"
            alpha = "2*(9.81*sin(theta) - a*cos(theta))"
            """);
        ControlProblem problem = Examples.Parse(text);
        Assert.True(problem.Formulas!.IsAffine);
        AssertSame(byHand, problem, 1e-13);
    }

    [Theory]
    [InlineData("a = 'm*a = u - x'", "(u - x)/m")]
    [InlineData("a = 'exp(a) == 1 + x^2 + u/3'", "log(1 + x^2 + u/3)")]
    [InlineData("a = 'sinh(a/m) = u + 3*x'", "m*asinh(u + 3*x)")]
    [InlineData("a = 'tanh(a) = 0.3*(x + y*u/8) + u/100'", "atanh(0.3*(x + y*u/8) + u/100)")]
    [InlineData("a = 'b = u'\nb = 'a + x*b = y'", "y - x*u")]
    [InlineData("a = 'cos(x)*a - sin(x)*b = u'\nb = 'sin(x)*a + cos(x)*b = y'", "cos(x)*u + sin(x)*y")]
    [InlineData("a = 'a*b = u + y'\nb = 'b^2 = 1 + x^2'", "(u + y)/sqrt(1 + x^2)")]
    [InlineData("a = 'if(a <= 1, a, 3*a - 2) = u'", "min(u, (u + 2)/3)")]
    public void AnEquationHasTheValueAndTheSlopesOfItsClosedForm(string equations, string closedForm) =>
        AssertSame(
            Examples.Parse(Plane.Replace("[equations]", $"definitions.a = '{closedForm}'")), Examples.Parse(Plane + equations), 1e-7);

    [Fact]
    public void RandomLinearSystemsAreSolved() => Assert.All(Enumerable.Range(0, 30), seed =>
    {
        Random random = new(seed);
        string[] names = ((string[])["a", "b", "c", "d", "e"])[..(1 + seed % 5)];
        int[] order = [.. Enumerable.Range(0, names.Length)];
        random.Shuffle(order);
        Matrix matrix =
            Matrix.Build.Dense(names.Length, names.Length, (i, j) => order[i] == j ? 6 : random.Next(2) * random.Numbers(1)[0]);
        string Left(int i) => string.Join(" + ", names.Select((name, j) => Invariant($"({matrix[i, j]:R} + sin(x)/{9 + i + j})*{name}")));
        ControlProblem problem =
            Examples.Parse(Plane + string.Join('\n', names.Select((name, i) => Invariant($"{name} = '{Left(i)} = u + {i}*y'"))));
        double[] rate = new double[2];
        problem.Dynamics!([1, 0.5], [2], [], rate);
        Matrix there = matrix.MapIndexed((i, j, entry) => entry + Math.Sin(1) / (9 + i + j));
        Assert.Equal(there.Solve(Vector.Build.Dense(names.Length, i => 2 + i / 2.0))[0], rate[1], 1e-12);
    });

    [Fact]
    public void AChangedParameterReachesTheUnknowns()
    {
        double[] rate = new double[2];
        Examples.Parse(Plane + "a = 'm*a = u'").Formulas!.DynamicsWith(new Dictionary<string, double> { ["m"] = 5 })([0, 0], [1], [], rate);
        Assert.Equal(0.2, rate[1], 1e-15);
    }

    [Fact]
    public void ParametersAndLimitsThatFollowARuntimeOneAreTriedOverItsRange()
    {
        string text =
            Plane.Replace("{ m = 2 }", "{ m = 2, J = '2*m' }\nruntime = { m = [1, 5] }").Replace("[-2, 2]", "['-10*m', '10*m']");
        double[] rate = new double[2];
        Examples.Parse(text + "a = '(J - m)*a + a^3 = u'").Dynamics!([0, 0], [42], [5], rate);
        Assert.Equal(3, rate[1], 1e-12);
    }

    [Fact]
    public void FarOutsideTheDomainTheResultIsNanAndNotWrong()
    {
        double[] rate = new double[2];
        Examples.Parse(Plane + "a = 'a + a^3 = u + x'").Dynamics!([1e9, 0], [0], [], rate);
        Assert.True(double.IsNaN(rate[1]));
    }

    [Fact]
    public void AFirstGuessChoosesAmongSolutions()
    {
        string text =
            Plane.Replace("y = \"a\"", "y = \"a + u\"").Replace("[equations]", "setpoint.a = -3\n[equations]") + "a = 'a^2 = 1 + y^2'";
        Assert.Equal(1, Examples.Parse(text).Plant.Law.Holding[0], 1e-12);
    }

    [Theory]
    [InlineData("a = '(x - 1.5)*a = u'", "is singular at x = 1.5")]
    [InlineData("a = '(x - 1.5)^2*a = u'", "is singular at x = 1.")]
    [InlineData("a = 'a + b = u'\nb = '2*a + 2*b = x'", "is singular everywhere")]
    [InlineData("a = 'sin(a) = x/2'", "has no solution, at x = ")]
    [InlineData("a = 'a = u + b'\nb = 'x = y'", "constrains the states")]
    [InlineData("a = 'u/m'", "must be one equation")]
    [InlineData("a = 'a = u = x'", "must be one equation")]
    [InlineData("x = 'x = u'", "must have a new name")]
    [InlineData("a = 'a = uu'", "Did you mean 'u'?")]
    public void AFaultIsNamedWithItsPlace(string equations, string cause) =>
        Assert.Contains(cause, Assert.Throws<ProblemException>(() => Examples.Parse(Plane + equations)).Message);

    private static void AssertSame(ControlProblem expected, ControlProblem actual, double bound)
    {
        Random random = new(0);
        foreach (double[] state in expected.Domain.Sample(20, random).Chunk(expected.StateCount))
        {
            double[] input = [2 * random.Numbers(1)[0]];
            double[] RateAndSlopes(ControlProblem problem)
            {
                double[] rate = new double[state.Length];
                problem.Dynamics!(state, input, [], rate);
                FormulaDerivatives slopes = problem.Formulas!.Derivatives;
                return [.. rate, .. slopes.Jacobian(state, input, []), .. slopes.InputJacobian(state, input, [])];
            }

            Errors.AtMost(bound, Errors.Relative(RateAndSlopes(expected), RateAndSlopes(actual)));
        }
    }
}
