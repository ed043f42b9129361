using RkhsPi.Cli;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class OpenLoopTests(ITestOutputHelper output)
{
    [Theory]
    [MemberData(nameof(Examples.Names), MemberType = typeof(Examples))]
    public void ValuesMatchTheReferences(string name) => Compare(Examples.Problem(name), Examples.Reference(name), 0, null, name.EndsWith("limited", StringComparison.Ordinal) ? 1e-5 : 1e-7);

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void TheStiffHeatModelMatchesItsReferences(bool nonlinear) => Compare(new HeatModel(nonlinear).Problem, Examples.Reference("heat-values")[..2], nonlinear ? 1 : 0, 1e-6, 1e-5);

    [Theory]
    [InlineData(0.9, true)]
    [InlineData(1.1, false)]
    [InlineData(-2, false)]
    public void AStateThatCannotBeBroughtBackIsAFailure(double start, bool solvable) =>
        Assert.Equal(solvable, OpenLoopSolver.Solve(ProblemFile.Load(Examples.Data("weak-input.toml")).Problem, [start]).Status == OpenLoopStatus.Converged);

    private void Compare(ControlProblem problem, double[][] rows, int column, double? tolerance, double allowed)
    {
        int n = problem.StateCount;
        OpenLoopSolution[] solutions = [.. rows.AsParallel().AsOrdered().Select(row => OpenLoopSolver.Solve(problem, row.AsSpan(0, n), tolerance))];
        double error = Errors.Relative(rows.Select(row => row[n + column]), solutions.Select(solution => solution.Value));
        output.WriteLine(Invariant($"Error {error:E1}"));
        Assert.All(solutions, solution => Assert.Equal(OpenLoopStatus.Converged, solution.Status));
        Errors.AtMost(allowed, error);
    }
}
