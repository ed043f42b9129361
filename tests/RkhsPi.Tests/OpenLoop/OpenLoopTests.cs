using RkhsPi.Cli;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class OpenLoopTests(ITestOutputHelper output)
{
    [Theory]
    [MemberData(nameof(Examples.Names), MemberType = typeof(Examples))]
    public void ValuesMatchTheReferences(string name)
    {
        ControlProblem problem = Examples.Problem(name);
        double allowed = problem.InputLimits is null ? 1e-7 : 1e-5;
        Errors.AtMost(allowed, ErrorAgainst(problem, Examples.Reference(name), valueColumn: 0, tolerance: null));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheStiffHeatModelMatchesItsReferences(bool nonlinear)
    {
        double[][] rows = Examples.Reference("heat-values")[..2];
        Errors.AtMost(1e-5, ErrorAgainst(new HeatModel(nonlinear).Problem, rows, nonlinear ? 1 : 0, tolerance: 1e-6));
    }

    [Theory]
    [InlineData(0.9, true)]
    [InlineData(1.1, false)]
    [InlineData(-2, false)]
    public void AStateThatCannotBeBroughtBackIsAFailure(double start, bool solvable)
    {
        ControlProblem problem = ProblemFile.Load(Examples.Data("weak-input.toml")).Problem;
        Assert.Equal(solvable, OpenLoopSolver.Solve(problem, [start]).Status == OpenLoopStatus.Converged);
    }

    private double ErrorAgainst(ControlProblem problem, double[][] rows, int valueColumn, double? tolerance)
    {
        int n = problem.StateCount;
        OpenLoopSolution[] solutions =
            [.. rows.AsParallel().AsOrdered().Select(row => OpenLoopSolver.Solve(problem, row.AsSpan(0, n), tolerance))];
        Assert.All(solutions, solution => Assert.Equal(OpenLoopStatus.Converged, solution.Status));

        double error =
            Errors.Relative(rows.Select(row => row[n + valueColumn]), solutions.Select(solution => solution.Value));
        output.WriteLine(Invariant($"Error {error:E1}"));
        return error;
    }
}
