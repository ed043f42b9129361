using RkhsPi.Formulas;

namespace RkhsPi.Problems;

/// <summary>
/// A model as the user wrote it. It is all that a controller file needs to rebuild the dynamics and the cost.
/// </summary>
internal sealed record ModelText(
    string[] States, string[] Inputs, NamedFormula[] Definitions, string[] Dynamics, string StateCost)
{
    /// <summary>The names of the definitions that are run-time parameters.</summary>
    public string[] Runtime { get; init; } = [];

    /// <summary>
    /// With run-time parameters, the set-point as formulas of them: one per state, and then one per input, which is
    /// empty where that input is solved for.
    /// </summary>
    public string[] Setpoint { get; init; } = [];

    /// <summary>For a map, <see cref="Dynamics"/> gives each state's value at the next sample.</summary>
    public MapTiming? Map { get; init; }

    /// <summary>The equations from which some definitions were derived. They are only shown.</summary>
    public string[] Equations { get; init; } = [];

    /// <summary>Every name that the model declares.</summary>
    public string[] Names => [.. States, .. Inputs, .. Definitions.Select(definition => definition.Name)];

    /// <summary>The value of each definition that depends on no state and no input.</summary>
    public OrderedDictionary<string, double> Parameters()
    {
        FormulaScope constants = (this with { Runtime = [] }).CreateScope();
        return new(
            from definition in Definitions
            let formula = constants.Compile(definition.Name, definition.Name)
            where formula.IsConstant
            select KeyValuePair.Create(definition.Name, formula.Number));
    }

    /// <summary>
    /// A scope whose variables are the states, the run-time parameters and the inputs, in that order.
    /// </summary>
    public FormulaScope CreateScope()
    {
        NamedFormula[] variables =
        [
            .. States.Select(name => new NamedFormula("states", name, "")),
            .. Runtime.Select(name => new NamedFormula("runtime", name, "")),
            .. Inputs.Select(name => new NamedFormula("inputs", name, "")),
        ];
        return new FormulaScope(variables, [.. Definitions.Where(definition => !Runtime.Contains(definition.Name))]);
    }
}
