using RkhsPi.Problems;

namespace RkhsPi.Export;

/// <summary>
/// The functions that an exported controller's header declares. Here they call the law's <c>evaluate</c> directly, and a step
/// only remembers its readings. <see cref="CChain"/> puts an estimator between.
/// </summary>
internal class CEntries(Plant plant, CName name, CSyntax c)
{
    /// <summary>The formulas in the definitions, whose helpers must stand before them.</summary>
    public virtual CFormulas[] Formulas => [];

    /// <summary>The fields of NAME_memory. The first is a point, which begins with the states and the parameters.</summary>
    public virtual string MemoryFields => $"    {c.Real} point[{name.Macro}_STATES];";

    public string ResetSignature => $"void {name}_reset({name}_memory *m)";

    public string StepSignature => $"int {name}_step({name}_memory *m, const {c.Real} *y, const {c.Real} *p, {c.Real} *u)";

    public string EstimateSignature => $"void {name}_estimate(const {name}_memory *m, {c.Real} *x, {c.Real} *q)";

    protected Plant Plant => plant;

    protected CName Name => name;

    protected CSyntax C => c;

    public static CEntries Of(Controller controller, CName name, CSyntax c) =>
        controller.Chain is { } chain ? new CChain(chain, name, c) : new CEntries(controller.Plant, name, c);

    public string Source() => $$"""
        {{Definitions()}}
        int {{name}}_control(const {{c.Real}} *x, {{c.Real}} *u)
        {
            return {{name}}_control_at(x, 0, u);
        }

        int {{name}}_evaluate(const {{c.Real}} *x, {{c.Real}} *u, {{c.Real}} *value, {{c.Real}} *gradient)
        {
            return {{name}}_evaluate_at(x, 0, u, value, gradient);
        }

        {{EstimateSignature}}
        {
            for (int i = 0; x && i < {{name.Macro}}_STATES; i++) {
                x[i] = m->point[i];
            }

            for (int k = 0; q && k < {{name.Macro}}_UNCERTAIN; k++) {
                q[k] = m->point[{{name.Macro}}_STATES + {{name.Macro}}_PARAMETERS + k];
            }
        }

        """;

    /// <summary>Those of NAME_control_at, NAME_evaluate_at, NAME_reset and NAME_step.</summary>
    public virtual string Definitions() => $$"""
        /* This copy is compiled without the value and the gradient. */
        int {{name}}_control_at(const {{c.Real}} *x, const {{c.Real}} *p, {{c.Real}} *u)
        {
            return evaluate(x, p, u, 0, 0);
        }

        int {{name}}_evaluate_at({{c.AllArguments}})
        {
            return evaluate(x, p, u, value, gradient);
        }

        {{ResetSignature}}
        {
            for (int i = 0; i < {{name.Macro}}_STATES; i++) {
                m->point[i] = states[i].setpoint;
            }
        }

        {{StepSignature}}
        {
            if (rkhspi_all_finite({{name.Macro}}_STATES, y)) {
                rkhspi_copy({{name.Macro}}_STATES, y, m->point);
            }

            return {{name}}_control_at(y, p, u);
        }

        """;
}
