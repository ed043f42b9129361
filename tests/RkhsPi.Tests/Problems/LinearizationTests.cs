using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Tests;

public class LinearizationTests
{
    private const string Scalar = """
        states = ["x"]
        inputs = ["u"]
        domain = { x = [-1, 1] }

        """;

    // For the double integrator, the sampled plant and the integral of its cost over one sample are polynomials in T.
    [Theory]
    [InlineData(0.01)]
    [InlineData(0.5)]
    [InlineData(4)]
    public void ASampleTimeGivesTheDiscreteRiccatiSolution(double t)
    {
        Linearization linear = Examples.Parse(Invariant($$"""
            states = ["x", "v"]
            inputs = ["u"]
            sample_time = {{t}}
            dynamics = { x = "v", v = "u" }
            cost = { Q = [1, 0], R = 0.1 }
            domain = { x = [-10, 10], v = [-0.1, 0.1] }
            """)).Linearize();
        Matrix a = Matrix.Build.DenseOfRowArrays([1, t], [0, 1]);
        Matrix b = Matrix.Build.DenseOfRowArrays([t * t / 2], [t]);
        Matrix q = Matrix.Build.DenseOfRowArrays([t, t * t / 2], [t * t / 2, Math.Pow(t, 3) / 3]);
        Matrix cross = Matrix.Build.DenseOfRowArrays([Math.Pow(t, 3) / 6], [Math.Pow(t, 4) / 8]);
        double r = 0.1 * t + Math.Pow(t, 5) / 20;
        Matrix p = q;
        Matrix gain = cross.Transpose();
        for (int sample = 0; sample < 5000; sample++)
        {
            Matrix coupling = b.Transpose() * p * a + cross.Transpose();
            gain = coupling / (r + (b.Transpose() * p * b)[0, 0]);
            p = q + a.Transpose() * p * a - coupling.Transpose() * gain;
            p = (p + p.Transpose()) / 2;
        }

        Errors.AtMost(1e-9, Errors.Relative(p.ToRowMajorArray(), linear.P.Cast<double>()));
        Errors.AtMost(1e-9, Errors.Relative(gain.ToRowMajorArray(), linear.Gain.Cast<double>()));
    }

    [Theory]
    [InlineData("x = \"v\", v = \"15*x + u\"", "3", "doubles every")]
    [InlineData("x = \"v\", v = \"-x + u\"", "\"2*pi\"", "oscillations")]
    [InlineData("x = \"v\", v = \"-x + u\"", "\"pi\"", "oscillations")]
    public void ASampleTimeThatCannotStabilizeIsRefused(string dynamics, string sampleTime, string cause)
    {
        ProblemException refusal = Assert.Throws<ProblemException>(() => Examples.Parse($$"""
            states = ["x", "v"]
            inputs = ["u"]
            sample_time = {{sampleTime}}
            dynamics = { {{dynamics}} }
            cost = { Q = 1, R = 1 }
            domain = { x = [-1, 1], v = [-1, 1] }
            """).Linearize());
        Assert.Contains("too long", refusal.Message);
        Assert.Contains(cause, refusal.Message);
    }

    // Each is x' = u with the cost x² + u² near zero, so P = 1, though the chain rule gives 0 or 0/0 there.
    [Theory]
    [InlineData("u", "abs(x)^2")]
    [InlineData("u", "abs(x)*abs(x) + abs(x)^3")]
    [InlineData("u", "max(x, -x)^2")]
    [InlineData("u", "sqrt(x^2)^2")]
    [InlineData("u + x*abs(x)", "max(x, 0)^2 + min(x, 0)^2")]
    [InlineData("max(u, 0) + min(u, 0)", "x^2")]
    public void AKinkInAPartOfAFormulaDoesNotHideItsDerivative(string rate, string cost)
    {
        ControlProblem problem = Examples.Parse(Scalar + $$"""
            dynamics = { x = "{{rate}}" }
            cost = { state = "{{cost}}", R = 1 }
            """);
        Assert.Equal(1, problem.Linearize().P[0, 0], 1e-9);
    }

    [Theory]
    [InlineData("u^2 - 4 - x", "limits = { u = [0, 5] }", 2, 4)]
    [InlineData("u^2 - 4 - x", "limits = { u = [-5, -1] }", -2, -4)]
    [InlineData("u^2 - 4 - x", "", 2, 4)]
    [InlineData("tan(u) - 1", "limits = { u = [-1.2, 1.2] }", Math.PI / 4, 2)]
    public void TheHoldingInputOfAnyDynamicsIsSolvedFor(string rate, string limits, double holding, double slope)
    {
        ControlProblem problem = Examples.Parse(Scalar + $$"""
            dynamics = { x = "{{rate}}" }
            cost = { Q = 1, R = 1 }
            {{limits}}
            """);
        Assert.Equal(holding, problem.Plant.Law.Holding[0], 1e-12);
        Assert.Equal(slope, problem.Linearize().B[0, 0], 1e-9);
    }

    [Fact]
    public void ACrossTermThatMakesTheCostNegativeIsRefused()
    {
        const string Text = Scalar + "dynamics = { x = \"u\" }\ncost = { Q = 1, R = 1, N = [[1.5]] }";
        ProblemException refusal = Assert.Throws<ProblemException>(() => Examples.Parse(Text).Linearize());
        Assert.Contains("N is too large", refusal.Message);
    }
}
