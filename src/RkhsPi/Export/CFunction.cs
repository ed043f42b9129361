using RkhsPi.Formulas;

namespace RkhsPi.Export;

/// <summary>A function of the exported source that the runtime calls back. It writes formulas of a list of variables.</summary>
internal sealed class CFunction(CSyntax c, string name, Expression[] results)
{
    public string Name => name;

    public CFormulas Code { get; } = new(c, "v", [.. results.Select((formula, k) => (Invariant($"results[{k}]"), formula))]);

    public string Definition(string prefix) =>
        $"static void {prefix}{name}(const {c.Real} *v, {c.Real} *results)\n{{\n{Code.Statements("results")}}}\n\n";
}
