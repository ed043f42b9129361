using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace RkhsPi.Tests;

public class OptimalRecoveryTests
{
    private static readonly Kernel Gaussian = new(KernelProfile.Gaussian, 1, 0);

    [Fact]
    public void InterpolationAndItsNormMatchAPlainLinearSolve()
    {
        Kernel kernel = new(KernelProfile.Matern52, 2, 0);
        Random random = new(3);
        double[][] points = [.. random.Numbers(20).Chunk(2)];
        double[] targets = random.Numbers(10);
        Matrix<double> gram =
            Matrix<double>.Build.Dense(10, 10, (i, j) => NaiveKernel.Value(kernel, points[i], points[j]));
        double[] weights = [.. gram.Solve(Vector<double>.Build.Dense(targets))];

        RecoveryResult result = OptimalRecovery.Solve(kernel, ValuesAt(points), targets);
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Errors.AtMost(1e-9, Errors.Relative(weights, result.Multipliers));
        Errors.AtMost(1e-9, Errors.Relative([Math.Sqrt(NaiveKernel.Dot(weights, targets))], [result.Norm]));
    }

    [Fact]
    public void CombinationsOfValuesAndDerivativesSolveADifferentialEquation()
    {
        // s′ + 2s = 0 with s(0) = 1.
        static Functional Equation(double x) => Functional.Derivative([x], [1]) + 2 * Functional.Value([x]);
        Functional[] equations = [Functional.Value([0]), .. Generate.LinearSpaced(20, 0, 1).Select(Equation)];
        RecoveryResult result = OptimalRecovery.Solve(Gaussian, equations, [1, .. new double[20]]);
        Assert.Equal(Math.Exp(-2 * 0.77), result.Function.Value([0.77]), 1e-6);
        Assert.Equal(Math.Exp(-2) - 1, (Functional.Value([1]) - Functional.Value([0])).Apply(result.Function), 1e-6);
    }

    [Fact]
    public void AnActiveBoundGivesTheKnownAnswer()
    {
        // With s(0) = 1 alone, s(1) would be k = 1/e. Held up at 0.8, s is the interpolant of both values.
        double k = Math.Exp(-1);
        double first = (1 - 0.8 * k) / (1 - k * k);
        double second = (0.8 - k) / (1 - k * k);
        Bound[] bounds = [new(Functional.Value([1]), 0.8, 2), new(Functional.Value([-1]), 0, double.PositiveInfinity)];
        RecoveryResult result = OptimalRecovery.Solve(Gaussian, [Functional.Value([0])], [1], bounds);
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        double[] expected = [first, second, 0, Math.Sqrt(first + 0.8 * second)];
        Errors.AtMost(
            1e-12, Errors.Relative(expected, [result.Multipliers[0], .. result.BoundMultipliers, result.Norm]));
    }

    [Fact]
    public void BoundedFitsMeetTheOptimalityConditions() => Assert.All(Enumerable.Range(0, 25), seed =>
    {
        Kernel kernel = new(KernelProfile.Matern32, 3, 0);
        Random random = new(seed);
        double[][] points = [.. random.Numbers(2 * 43).Chunk(2)];
        double[] middles = random.Numbers(40);
        double[] targets = random.Numbers(3);
        double[] probe = random.Numbers(2);
        Bound[] bounds =
            [.. ValuesAt(points[3..]).Zip(middles, (at, middle) => new Bound(at, middle - 0.5, middle + 0.5))];
        RecoveryResult result = OptimalRecovery.Solve(kernel, ValuesAt(points[..3]), targets, bounds);
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Errors.AtMost(1e-7, Errors.Relative(targets, points[..3].Select(point => result.Function.Value(point))));

        // Stationarity: s is the sum of the constraints' representers times their multipliers.
        double[] representers = [.. points.Select(point => NaiveKernel.Value(kernel, probe, point))];
        double sum = NaiveKernel.Dot([.. result.Multipliers, .. result.BoundMultipliers], representers);
        Assert.Equal(sum, result.Function.Value(probe), 1e-7);

        // Feasibility, complementary slackness, and the multipliers' signs.
        foreach ((Bound bound, double multiplier) in bounds.Zip(result.BoundMultipliers))
        {
            double least = multiplier < 0 ? bound.Upper : bound.Lower;
            double most = multiplier > 0 ? bound.Lower : bound.Upper;
            Assert.InRange(bound.Functional.Apply(result.Function), least - 1e-7, most + 1e-7);
        }

        Assert.Contains(result.BoundMultipliers, multiplier => multiplier != 0);
    });

    [Fact]
    public void ContradictionsAreAStatusAndASingularGramMatrixIsNot()
    {
        Functional at = Functional.Value([0.5]);
        Assert.Equal(RecoveryStatus.Infeasible, OptimalRecovery.Solve(Gaussian, [at, at], [1, 2]).Status);
        Assert.Equal(RecoveryStatus.Infeasible, OptimalRecovery.Solve(Gaussian, [at], [1], [new(at, 2, 3)]).Status);

        double[] crowded = Generate.LinearSpaced(400, 0, 1);
        RecoveryResult result =
            OptimalRecovery.Solve(Gaussian, ValuesAt(crowded.Chunk(1)), [.. crowded.Select(Math.Sin)]);
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Assert.Equal(Math.Sin(0.123), result.Function.Value([0.123]), 1e-7);
    }

    [Fact]
    public void GaussNewtonSolvesTheLogisticEquationWithinItsBounds()
    {
        // s′ = s (1 − s) with s(0) = 1/2.
        static double Logistic(ReadOnlySpan<double> z, Span<double> slopes)
        {
            slopes[0] = 2 * z[0] - 1;
            slopes[1] = 1;
            return z[1] - z[0] * (1 - z[0]);
        }

        static NonlinearEquation At(double t) =>
            new([Functional.Value([t]), Functional.Derivative([t], [1])], Logistic);
        double[] times = Generate.LinearSpaced(25, 0, 3);
        NonlinearEquation[] equations = [AtZero(z => z - 0.5, _ => 1), .. times.Select(At)];
        Bound[] bounds = [.. times.Select(t => new Bound(Functional.Value([t]), 0, 1))];
        RecoveryResult result =
            OptimalRecovery.SolveNonlinear(Gaussian, equations, new() { Tolerance = 1e-7, Bounds = bounds });
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Assert.Equal(1 / (1 + Math.Exp(-2.2)), result.Function.Value([2.2]), 1e-6);
    }

    [Fact]
    public void ABoundPicksTheRoot()
    {
        GaussNewtonOptions options = new()
        {
            Start = OptimalRecovery.Solve(Gaussian, [Functional.Value([0])], [-1.1]).Function,
            Bounds = [new(Functional.Value([0]), -50, -1)],
        };
        NonlinearEquation twoRoots = AtZero(z => (z - 1) * (z + 3), z => 2 * z + 2);
        Assert.Equal(-3, OptimalRecovery.SolveNonlinear(Gaussian, [twoRoots], options).Function.Value([0]), 1e-8);
    }

    [Fact]
    public void ALineSearchSavesNewton()
    {
        // Plain Newton steps on atan overshoot further each time.
        NonlinearEquation[] flat = [AtZero(z => Math.Atan(z - 3), z => 1 / (1 + (z - 3) * (z - 3)))];
        Assert.Equal(3, OptimalRecovery.SolveNonlinear(Gaussian, flat).Function.Value([0]), 1e-8);
        RecoveryResult plain = OptimalRecovery.SolveNonlinear(Gaussian, flat, new() { LineSearch = false });
        Assert.NotEqual(RecoveryStatus.Solved, plain.Status);
    }

    [Fact]
    public void AnEquationThatIsNotFiniteIsAStatus()
    {
        RecoveryResult result = OptimalRecovery.SolveNonlinear(Gaussian, [AtZero(_ => double.NaN, _ => 1)]);
        Assert.Equal(RecoveryStatus.NotFinite, result.Status);
    }

    [Fact]
    public void OneGaussNewtonStepIsOnePolicyIteration()
    {
        ControlProblem problem = Models.VanDerPol();
        Kernel kernel = new(KernelProfile.Matern52, 1.5, 2);
        double[] centers = new Random(5).Numbers(2 * 30);
        KernelExpansion After(int iterations) =>
            PolicyIteration.RunAt(problem, kernel, centers, new() { MaxIterations = iterations })
                .Controller.Function.Expansion;
        static double[] Values(KernelExpansion function) =>
            [.. new Random(6).Numbers(40).Chunk(2).Select(x => function.Value(x))];

        NonlinearEquation[] equations = [.. centers.Chunk(2).Select(VanDerPolHjb)];
        GaussNewtonOptions oneStep = new() { Start = After(1), MaxIterations = 1, LineSearch = false };
        KernelExpansion stepped = OptimalRecovery.SolveNonlinear(kernel, equations, oneStep).Function;
        Errors.AtMost(1e-10, Errors.Relative(Values(After(2)), Values(stepped)));
        Assert.True(Errors.Relative(Values(After(1)), Values(stepped)) > 1e-4);
    }

    private static Functional[] ValuesAt(IEnumerable<double[]> points) =>
        [.. points.Select(point => Functional.Value(point))];

    // An equation for s(0) alone.
    private static NonlinearEquation AtZero(Func<double, double> residual, Func<double, double> slope) =>
        new([Functional.Value([0])], (z, slopes) =>
        {
            slopes[0] = slope(z[0]);
            return residual(z[0]);
        });

    // ⟨f, ∇v⟩ − ⟨g, ∇v⟩² / 4R + h = 0 at one state.
    private static NonlinearEquation VanDerPolHjb(double[] x)
    {
        Functional alongDrift = Functional.Derivative(x, [x[1], -x[0] + x[1] * (1 - x[0] * x[0])]);
        Functional alongInput = Functional.Derivative(x, [0, 1]);
        return new([alongDrift, alongInput], (z, slopes) =>
        {
            slopes[0] = 1;
            slopes[1] = -5 * z[1];
            return z[0] - 2.5 * z[1] * z[1] + x[0] * x[0] + x[1] * x[1];
        });
    }
}
