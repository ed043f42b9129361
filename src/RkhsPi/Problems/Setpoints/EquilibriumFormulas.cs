using RkhsPi.Formulas;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Problems;

/// <summary>The equilibrium of a model of formulas, as formulas whose variable k is run-time parameter k.</summary>
internal static class EquilibriumFormulas
{
    // With rows and columns scaled to their ranges, a smaller pivot is the error of the differences.
    private const double LeastPivot = 1e-7;

    /// <summary>The states and then the inputs. Of more unknowns than the rates determine, the last keep their nominal values.</summary>
    /// <param name="problem">The problem.</param>
    /// <param name="nominal">The equilibrium at the nominal parameters.</param>
    /// <param name="freeStates">The states to solve for, besides the inputs that are not given.</param>
    /// <exception cref="ProblemException">It ends somewhere in the run-time range.</exception>
    public static Expression[] Solve(ControlProblem problem, double[] nominal, int[] freeStates)
    {
        FormulaModel model = problem.Formulas!;
        ExpressionGraph graph = model.Graph;
        RuntimeParameter[] parameters = [.. problem.RuntimeParameters];
        (int Row, int Column)[] pivots =
            Pivots(problem, nominal, [.. freeStates, .. Equilibrium.UnknownInputs(problem).Select(j => model.N + j)]);
        lock (graph)
        {
            Expression[] point = model.WithParametersFirst([.. model.Setpoint.Select((given, i) => given ?? graph.Constant(nominal[i]))]);
            foreach ((int k, (_, int column)) in pivots.Index())
            {
                point[column] = graph.Variable(parameters.Length + k);
            }

            Expression[] variables =
                [.. point[..model.N], .. Enumerable.Range(0, parameters.Length).Select(graph.Variable), .. point[model.N..]];
            Expression[] residuals = graph.Substitute([.. pivots.Select(pivot => model.Rates[pivot.Row])], 0, variables);
            double[] guess = [.. pivots.Select(pivot => nominal[pivot.Column])];
            return pivots.Length == 0 ? point : graph.Substitute(point, parameters.Length, Solution(residuals, parameters, guess));
        }
    }

    private static Expression[] Solution(Expression[] residuals, RuntimeParameter[] parameters, double[] guess)
    {
        try
        {
            EquationSystem system = new(residuals, parameters.Length);
            return new ImplicitSolution(system, [.. parameters.Select(each => (each.Lower, each.Upper, each.Value))], guess).Formulas();
        }
        catch (EquationException fault)
        {
            IEnumerable<string> place =
                parameters.Select((each, k) => ModelRegion.Describe(each.Name, fault.Place[k], each.Upper - each.Lower));
            string cause = $"The equilibrium's equation {fault.Message} at {string.Join(", ", place)}.";
            throw new ProblemException("setpoint", $"{cause} Narrow the range.");
        }
    }

    // Elimination with the unknowns in their order pairs each with the rate that determines it.
    private static (int Row, int Column)[] Pivots(ControlProblem problem, double[] nominal, int[] unknowns)
    {
        EquilibriumSearch search = new(problem);
        double[] sizes = search.Sizes(nominal);
        Matrix slopes = search.Slopes(nominal).MapIndexed((_, j, slope) => slope * sizes[j]);
        slopes = slopes.MapIndexed((i, _, slope) => slope / (slopes.Row(i).L1Norm() + double.Epsilon));
        List<(int Row, int Column)> pivots = [];
        foreach (int column in unknowns)
        {
            int row = slopes.Column(column).AbsoluteMaximumIndex();
            if (Math.Abs(slopes[row, column]) > LeastPivot)
            {
                pivots.Add((row, column));
                slopes -= slopes.Column(column).OuterProduct(slopes.Row(row)) / slopes[row, column];
            }
        }

        return [.. pivots];
    }
}
