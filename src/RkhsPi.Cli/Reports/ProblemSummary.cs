using System.Globalization;
using RkhsPi.Formulas;
using RkhsPi.Margins;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Cli;

/// <summary>What was solved, in words and tables: the equations, the cost, the domain and the limits.</summary>
internal sealed class ProblemSummary(Plant plant)
{
    private readonly ControlProblem problem = plant.Problem;
    private readonly ModelText? text = plant.Problem.Formulas?.Text;

    public string[] Formulas() => [.. Dynamics(), .. text?.Equations ?? [], .. Definitions(), .. Cost(), .. Sampling()];

    /// <summary>Each table's first row is its head.</summary>
    public IEnumerable<string[][]> Tables()
    {
        yield return [["State", "Set-point", "Domain", "Limits"], .. Enumerable.Range(0, plant.N).Select(StateRow)];
        yield return [["Input", "At the set-point", "Limits"], .. Enumerable.Range(0, plant.M).Select(InputRow)];
        if (problem.FormulaLimits.Count > 0)
        {
            static string[] LimitRow(FormulaLimit limit) => [limit.Formula, limit.Lower ?? "none", limit.Upper ?? "none"];
            yield return [["Limited formula", "At least", "At most"], .. problem.FormulaLimits.Select(LimitRow)];
        }

        foreach (IGrouping<bool, RuntimeParameter> kind in problem.RuntimeParameters.GroupBy(parameter => parameter.IsUncertain))
        {
            string[] head = [kind.Key ? "Uncertain parameter" : "Run-time parameter", "Nominal value", "Range"];
            yield return [head, .. kind.Select(ParameterRow)];
        }

        if (problem.Sensors.Count > 0)
        {
            yield return [["Sensor", "Noise"], .. problem.Sensors.Select(sensor => new[] { sensor.Formula, Number(sensor.Noise) })];
        }

        if (problem.RateLimits is { } rates)
        {
            string[] RateRow(string name, int j) => [name, Range(rates.Lower[j], rates.Upper[j])];
            yield return [["Input", "Limits of its rate"], .. problem.InputNames.Select(RateRow)];
        }
    }

    // Six digits show a number as it was typed, and hide the rounding of those that were computed.
    private static string Number(double value) => Invariant($"{value + 0:G6}").Replace('E', 'e');

    private static string Range(double lower, double upper) => (double.IsFinite(lower), double.IsFinite(upper)) switch
    {
        (true, true) => $"{Number(lower)} to {Number(upper)}",
        (true, false) => $"at least {Number(lower)}",
        (false, true) => $"at most {Number(upper)}",
        (false, false) => "none",
    };

    private static string Matrix(double[,] matrix, double factor = 1)
    {
        int columns = matrix.GetLength(1);
        double[][] rows = [.. matrix.Cast<double>().Select(entry => factor * entry).Chunk(columns)];
        if (matrix.Length == 1)
        {
            return Number(rows[0][0]);
        }

        bool IsZeroOffDiagonal(int i) => rows[i].Where((_, j) => j != i).All(entry => entry == 0);
        bool isDiagonal = rows.Length == columns && Enumerable.Range(0, columns).All(IsZeroOffDiagonal);
        return isDiagonal
            ? $"diag({string.Join(", ", rows.Select((row, i) => Number(row[i])))})"
            : $"[{string.Join("; ", rows.Select(row => string.Join(' ', row.Select(Number))))}]";
    }

    // A set-point's formula is stored in parentheses, so that it can be put into others.
    private static string WithoutParentheses(string formula) =>
        formula is ['(', .. string inner, ')'] && !inner.Contains('(') ? inner : formula;

    private static string[] ParameterRow(RuntimeParameter parameter) =>
        [parameter.Name, Number(parameter.Value), Range(parameter.Lower, parameter.Upper)];

    private IEnumerable<string> Dynamics() =>
        text?.States.Zip(text.Dynamics, (state, rate) => $"{state}{(plant.IsMap ? "⁺" : "'")} = {rate}")
        ?? ["The dynamics are given as code."];

    // Plain numbers share one line.
    private IEnumerable<string> Definitions()
    {
        ILookup<bool, string> byIsNumber = (text?.Definitions ?? [])
            .Where(definition => definition.Key != FormulaWriter.Key && !text!.Runtime.Contains(definition.Name))
            .ToLookup(definition => double.TryParse(definition.Text, CultureInfo.InvariantCulture, out _), Show);
        return byIsNumber[true].Any() ? byIsNumber[false].Append(string.Join(", ", byIsNumber[true])) : byIsNumber[false];

        static string Show(NamedFormula definition) => $"{definition.Name} = {definition.Text}";
    }

    private IEnumerable<string> Cost()
    {
        bool isQuadratic = IsQuadratic();
        string cross = problem.CrossWeight is null ? "" : " + 2 xᵀNu";
        string running = $"({(isQuadratic ? "xᵀQx" : "h")} + uᵀRu{cross})";
        yield return $"cost = {(plant.IsMap ? $"Σ {running}" : $"∫ {running} dt")}, with x and u from the set-point";
        if (!isQuadratic)
        {
            yield return text is null ? "h is given as code" : $"h = {text.StateCost}";
        }

        yield return $"Q = {Matrix(plant.Linear.Q, 1 / plant.Model.CostScale)}{(isQuadratic ? "" : ", from h near the set-point")}";
        yield return $"R = {Matrix(problem.InputWeight)}";
        if (problem.CrossWeight is { } crossWeight)
        {
            yield return $"N = {Matrix(crossWeight)}";
        }

        if (problem.RateWeight is { } rateWeight)
        {
            yield return $"weight on the inputs' rates = {Matrix(rateWeight)}";
        }
    }

    private IEnumerable<string> Sampling()
    {
        string delay = problem.Delay > 0 ? $", delay = {Number(problem.Delay)}" : "";
        return plant.SampleTime is double time ? [$"sample time = {Number(time)}{delay}"] : [];
    }

    private bool IsQuadratic()
    {
        const int Samples = 20;
        const double Rounding = 1e-7;
        double[] weights = [.. plant.Linear.Q.Cast<double>()];
        return new DomainSampler(plant, 0).Uniform(Samples).Chunk(plant.N).All(state =>
        {
            plant.WrapState(state, state);
            double[] offset = plant.Offsets(state);
            double quadratic = LinearLoop.Form(weights, offset, offset);
            return Math.Abs(plant.StateCost(state) - quadratic) <= Rounding * quadratic;
        });
    }

    private string[] StateRow(int i)
    {
        bool followsParameters = text is { Setpoint.Length: > 0 }
            && !text.Definitions.Any(definition => definition.Key == FormulaWriter.Key && definition.Name == text.Setpoint[i]);
        return
        [
            problem.StateNames[i] + (plant.Periodic[i] ? " (angle)" : ""),
            followsParameters ? WithoutParentheses(text!.Setpoint[i]) : Number(plant.Setpoint[i]),
            Range(problem.Domain.Lower[i], problem.Domain.Upper[i]),
            Range(plant.Limits.Lower[i], plant.Limits.Upper[i]),
        ];
    }

    private string[] InputRow(int j) =>
        [problem.InputNames[j], Number(plant.Law.Holding[j]), Range(plant.Law.Lower[j], plant.Law.Upper[j])];
}
