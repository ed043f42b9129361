using MathNet.Numerics;
using MathNet.Numerics.LinearAlgebra;

namespace RkhsPi.Tests;

public class OptimalRecoveryTests
{
    private static readonly Kernel Gaussian = new(KernelProfile.Gaussian, 1, 0);

    [Fact]
    public void InterpolationAndItsNormMatchAPlainLinearSolve()
    {
        (Kernel kernel, Random random) = (new(KernelProfile.Matern52, 2, 0), new(3));
        (double[][] points, double[] targets) = ([.. random.Numbers(20).Chunk(2)], random.Numbers(10));
        Vector<double> weights = Matrix<double>.Build.Dense(10, 10, (i, j) => NaiveKernel.Value(kernel, points[i], points[j])).Solve(Vector<double>.Build.Dense(targets));
        RecoveryResult result = OptimalRecovery.Solve(kernel, [.. points.Select(point => Functional.Value(point))], targets);
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Errors.AtMost(1e-9, Errors.Relative(weights, result.Multipliers));
        Errors.AtMost(1e-9, Errors.Relative([Math.Sqrt(NaiveKernel.Dot([.. weights], targets))], [result.Norm]));
    }

    [Fact]
    public void CombinationsOfValuesAndDerivativesSolveADifferentialEquation()
    {
        // s′ + 2s = 0 with s(0) = 1.
        Functional[] equations = [Functional.Value([0]), .. Generate.LinearSpaced(20, 0, 1).Select(x => Functional.Derivative([x], [1]) + 2 * Functional.Value([x]))];
        RecoveryResult result = OptimalRecovery.Solve(Gaussian, equations, [1, .. new double[20]]);
        Assert.Equal(Math.Exp(-2 * 0.77), result.Function.Value([0.77]), 1e-6);
        Assert.Equal(Math.Exp(-2) - 1, (Functional.Value([1]) - Functional.Value([0])).Apply(result.Function), 1e-6);
    }

    [Fact]
    public void AnActiveBoundGivesTheKnownAnswer()
    {
        // With s(0) = 1 alone, s(1) would be k = 1/e. Held up at 0.8, s is the interpolant of both values.
        double k = Math.Exp(-1), first = (1 - 0.8 * k) / (1 - k * k), second = (0.8 - k) / (1 - k * k);
        RecoveryResult result = OptimalRecovery.Solve(Gaussian, [Functional.Value([0])], [1], [new(Functional.Value([1]), 0.8, 2), new(Functional.Value([-1]), 0, double.PositiveInfinity)]);
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Errors.AtMost(1e-12, Errors.Relative([first, second, 0, Math.Sqrt(first + 0.8 * second)], [result.Multipliers[0], .. result.BoundMultipliers, result.Norm]));
    }

    [Fact]
    public void BoundedFitsMeetTheOptimalityConditions() => Assert.All(Enumerable.Range(0, 25), seed =>
    {
        (Kernel kernel, Random random) = (new(KernelProfile.Matern32, 3, 0), new(seed));
        double[][] points = [.. random.Numbers(2 * 43).Chunk(2)];
        double[] middles = random.Numbers(40), targets = random.Numbers(3), probe = random.Numbers(2);
        Bound[] bounds = [.. middles.Select((middle, i) => new Bound(Functional.Value(points[3 + i]), middle - 0.5, middle + 0.5))];
        RecoveryResult result = OptimalRecovery.Solve(kernel, [.. points[..3].Select(point => Functional.Value(point))], targets, bounds);
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Errors.AtMost(1e-7, Errors.Relative(targets, points[..3].Select(point => result.Function.Value(point))));

        // Stationarity: s is the sum of the constraints' representers times their multipliers.
        Assert.Equal(result.Multipliers.Concat(result.BoundMultipliers).Zip(points, (weight, point) => weight * NaiveKernel.Value(kernel, probe, point)).Sum(), result.Function.Value(probe), 1e-7);

        // Feasibility, complementary slackness, and the multipliers' signs.
        Assert.All(bounds.Zip(result.BoundMultipliers), pair => Assert.InRange(
            pair.First.Functional.Apply(result.Function), (pair.Second < 0 ? pair.First.Upper : pair.First.Lower) - 1e-7, (pair.Second > 0 ? pair.First.Lower : pair.First.Upper) + 1e-7));
        Assert.Contains(result.BoundMultipliers, multiplier => multiplier != 0);
    });

    [Fact]
    public void ContradictionsAreAStatusAndASingularGramMatrixIsNot()
    {
        Functional at = Functional.Value([0.5]);
        Assert.Equal(RecoveryStatus.Infeasible, OptimalRecovery.Solve(Gaussian, [at, at], [1, 2]).Status);
        Assert.Equal(RecoveryStatus.Infeasible, OptimalRecovery.Solve(Gaussian, [at], [1], [new(at, 2, 3)]).Status);
        double[] crowded = Generate.LinearSpaced(400, 0, 1);
        RecoveryResult result = OptimalRecovery.Solve(Gaussian, [.. crowded.Select(x => Functional.Value([x]))], [.. crowded.Select(Math.Sin)]);
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Assert.Equal(Math.Sin(0.123), result.Function.Value([0.123]), 1e-7);
    }

    [Fact]
    public void GaussNewtonSolvesTheLogisticEquationWithinItsBounds()
    {
        double[] times = Generate.LinearSpaced(25, 0, 3);
        NonlinearEquation[] equations = [Equation(z => z - 0.5, _ => 1), .. times.Select(t => new NonlinearEquation([Functional.Value([t]), Functional.Derivative([t], [1])], (z, slopes) =>
        {
            (slopes[0], slopes[1]) = (2 * z[0] - 1, 1);
            return z[1] - z[0] * (1 - z[0]);
        }))];
        RecoveryResult result = OptimalRecovery.SolveNonlinear(Gaussian, equations, new() { Tolerance = 1e-7, Bounds = [.. times.Select(t => new Bound(Functional.Value([t]), 0, 1))] });
        Assert.Equal(RecoveryStatus.Solved, result.Status);
        Assert.Equal(1 / (1 + Math.Exp(-2.2)), result.Function.Value([2.2]), 1e-6);
    }

    [Fact]
    public void ABoundPicksTheRootAndALineSearchSavesNewton()
    {
        RecoveryResult negative = OptimalRecovery.SolveNonlinear(Gaussian, [Equation(z => (z - 1) * (z + 3), z => 2 * z + 2)], new()
        {
            Start = OptimalRecovery.Solve(Gaussian, [Functional.Value([0])], [-1.1]).Function,
            Bounds = [new(Functional.Value([0]), -50, -1)],
        });
        Assert.Equal(-3, negative.Function.Value([0]), 1e-8);

        // Plain Newton steps on atan overshoot further each time.
        NonlinearEquation[] flat = [Equation(z => Math.Atan(z - 3), z => 1 / (1 + (z - 3) * (z - 3)))];
        Assert.Equal(3, OptimalRecovery.SolveNonlinear(Gaussian, flat).Function.Value([0]), 1e-8);
        Assert.NotEqual(RecoveryStatus.Solved, OptimalRecovery.SolveNonlinear(Gaussian, flat, new() { LineSearch = false }).Status);
        Assert.Equal(RecoveryStatus.NotFinite, OptimalRecovery.SolveNonlinear(Gaussian, [Equation(_ => double.NaN, _ => 1)]).Status);
    }

    [Fact]
    public void OneGaussNewtonStepIsOnePolicyIteration()
    {
        (ControlProblem problem, Kernel kernel) = (Models.VanDerPol(), new(KernelProfile.Matern52, 1.5, 2));
        double[] centers = new Random(5).Numbers(2 * 30);
        KernelExpansion After(int iterations) => PolicyIteration.RunAt(problem, kernel, centers, new() { MaxIterations = iterations }).Controller.Function.Expansion;

        // The HJB equation ⟨f, ∇v⟩ − ⟨g, ∇v⟩² / 4R + h = 0 at each center.
        NonlinearEquation[] equations = [.. centers.Chunk(2).Select(x => new NonlinearEquation(
            [Functional.Derivative(x, [x[1], -x[0] + x[1] * (1 - x[0] * x[0])]), Functional.Derivative(x, [0, 1])],
            (z, slopes) =>
            {
                (slopes[0], slopes[1]) = (1, -5 * z[1]);
                return z[0] - 2.5 * z[1] * z[1] + x[0] * x[0] + x[1] * x[1];
            }))];
        KernelExpansion stepped = OptimalRecovery.SolveNonlinear(kernel, equations, new() { Start = After(1), MaxIterations = 1, LineSearch = false }).Function;
        double[] Values(KernelExpansion function) => [.. new Random(6).Numbers(40).Chunk(2).Select(x => function.Value(x))];
        Errors.AtMost(1e-10, Errors.Relative(Values(After(2)), Values(stepped)));
        Assert.True(Errors.Relative(Values(After(1)), Values(stepped)) > 1e-4);
    }

    private static NonlinearEquation Equation(Func<double, double> residual, Func<double, double> slope) => new([Functional.Value([0])], (z, slopes) =>
    {
        slopes[0] = slope(z[0]);
        return residual(z[0]);
    });
}
