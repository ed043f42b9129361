using System.Text;

namespace RkhsPi.Export;

/// <summary>The header of an exported controller. Both kinds of law have the same interface.</summary>
internal sealed class CHeader(Controller controller, CName name, CSyntax c)
{
    private readonly ControlProblem problem = controller.Problem;

    /// <param name="modelFunction">The commented declaration of the law's function of the model, or nothing.</param>
    public string Text(string modelFunction) => Invariant($$"""
        {{CSyntax.Banner(problem, name)}}
         *
        {{Legend()}} */
        #ifndef {{name}}_CONTROLLER_H
        #define {{name}}_CONTROLLER_H

        #define {{name.Macro}}_STATES {{problem.StateCount}}
        #define {{name.Macro}}_INPUTS {{problem.InputCount}}
        #define {{name.Macro}}_PARAMETERS {{problem.RuntimeParameters.Count}}
        {{SampleTime()}}
        /* Whatever the status, the input is finite and within its limits. */
        #define {{name.Macro}}_OK 0                     /* In the domain, and no limit is active. */
        #define {{name.Macro}}_SATURATED 1              /* In the domain, and a limit holds an input back. */
        #define {{name.Macro}}_OUTSIDE_DOMAIN 2         /* Near the domain. The learned law acts, and fades into LQR's. */
        #define {{name.Macro}}_LQR_FALLBACK 3           /* Far from the domain, or g(x) is not finite. Limited LQR acts. */
        #define {{name.Macro}}_STATE_NOT_FINITE 4       /* The input is the holding input, and the value NaN. */
        #define {{name.Macro}}_BEYOND_STATE_LIMIT 5     /* A state has passed its limit. The input is its best way back. */
        #define {{name.Macro}}_PARAMETER_OUT_OF_RANGE 6 /* The nearest value in range is used, or for NaN the default. */
        #define {{name.Macro}}_CANNOT_KEEP_LIMITS 7     /* No input keeps all limits. This one passes them least. */

        #ifdef __cplusplus
        extern "C" {
        #endif

        /* Writes the input u for the state x, and returns a status. It is reentrant, and uses no heap. */
        int {{name}}_control(const {{c.Real}} *x, {{c.Real}} *u);

        /* The same at the run-time parameters p, instead of their defaults. Without any, p is not read. */
        int {{name}}_control_at(const {{c.Real}} *x, const {{c.Real}} *p, {{c.Real}} *u);

        /* The same two, with the cost to go and its gradient. Either may be null. */
        int {{name}}_evaluate(const {{c.Real}} *x, {{c.Real}} *u, {{c.Real}} *value, {{c.Real}} *gradient);
        int {{name}}_evaluate_at({{c.AllArguments}});
        {{modelFunction}}
        /* Returns how many of the library's test vectors fail. It is in {{name.SelfTest}}. */
        int {{name}}_selftest(void);

        #ifdef __cplusplus
        }
        #endif

        #endif

        """);

    private string Legend()
    {
        StringBuilder legend = new();
        foreach ((int i, string state) in problem.StateNames.Index())
        {
            string range = Range(problem.Domain.Lower[i], problem.Domain.Upper[i]);
            legend.Append(Invariant($" * x[{i}]  {CSyntax.Comment(state)}, {range}\n"));
        }

        foreach ((int k, RuntimeParameter parameter) in problem.RuntimeParameters.Index())
        {
            string range = Range(parameter.Lower, parameter.Upper);
            string description = Invariant($"{range}, by default {parameter.Value:G6}");
            legend.Append(Invariant($" * p[{k}]  {CSyntax.Comment(parameter.Name)}, {description}\n"));
        }

        foreach ((int j, string input) in problem.InputNames.Index())
        {
            legend.Append(Invariant($" * u[{j}]  {CSyntax.Comment(input)}\n"));
        }

        return legend.ToString();
    }

    private static string Range(double lower, double upper) => Invariant($"from {lower:G6} to {upper:G6}");

    private string SampleTime() => problem.SampleTime is not double seconds ? "" : $"""

        /* The controller was designed for an input that is held this long between calls. */
        #define {name.Macro}_SAMPLE_TIME {c.Number(seconds)}

        """;
}
