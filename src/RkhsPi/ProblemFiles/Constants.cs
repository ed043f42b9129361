using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>Gives the numbers of a problem file, each of which may be a formula of the parameters.</summary>
internal sealed class Constants
{
    private readonly ModelText model;
    private readonly FormulaScope nominal;
    private readonly FormulaScope varying;

    public Constants(ModelText model)
    {
        this.model = model;
        nominal = (model with { Runtime = [] }).CreateScope();
        varying = model.Runtime.Length == 0 ? nominal : model.CreateScope();
    }

    /// <summary>The value of a number that must be the same for all values of the run-time parameters.</summary>
    public double Fixed(TomlNode node)
    {
        double value = Nominal(node);
        if (RuntimeParameterIn(node) is { } name)
        {
            throw node.Error($"is fixed when the controller is made, so it cannot depend on the run-time parameter {name}");
        }

        return value;
    }

    /// <summary><see cref="Nominal"/> for the end of a limit, which may be infinite.</summary>
    public double NominalOrInfinite(TomlNode node)
    {
        if (node.Number is double number && double.IsInfinity(number))
        {
            return number;
        }

        string typed = Spelling.PlainMinus(node.Typed.Trim());
        string word = typed.TrimStart('+', '-');
        bool spellsInfinity = word is "inf" or "Inf" or "∞" or "np.inf" or "numpy.inf" or "math.inf";
        if (spellsInfinity && model.Definitions.All(definition => definition.Name != word))
        {
            return typed.StartsWith('-') ? double.NegativeInfinity : double.PositiveInfinity;
        }

        return Nominal(node);
    }

    /// <summary>Whether a finite number depends on a run-time parameter.</summary>
    public bool Moves(TomlNode node) => RuntimeParameterIn(node) is not null;

    /// <summary>The value with each run-time parameter at its nominal value from [parameters].</summary>
    public double Nominal(TomlNode node) =>
        node.Number is double number && double.IsFinite(number) ? number : nominal.Constant(node.Key, node.Formula);

    /// <summary>A formula that follows the run-time parameters, or just the number if it uses none of them.</summary>
    public string Formula(TomlNode node)
    {
        double value = Nominal(node);
        return RuntimeParameterIn(node) is null ? Invariant($"{value:R}") : $"({node.Formula.TrimEnd(' ', ';')})";
    }

    // Call this after Nominal, which has then refused any state or input.
    private string? RuntimeParameterIn(TomlNode node)
    {
        if (model.Runtime.Length == 0 || node.Number is not null)
        {
            return null;
        }

        Expression formula = varying.Compile(node.Key, node.Formula);
        if (formula.IsConstant)
        {
            return null;
        }

        return model.Runtime.ElementAtOrDefault(formula.LastVariable - model.States.Length)
            ?? throw node.Error("must be a constant, but it depends on a state or an input");
    }
}
