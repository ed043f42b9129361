using System.Text;
using RkhsPi.Problems;

namespace RkhsPi.Export;

/// <summary>The header of an exported controller. Both kinds of law have the same interface.</summary>
internal sealed class CHeader(Controller controller, CName name, CSyntax c)
{
    private readonly ControlProblem problem = controller.Problem;
    private readonly CEntries entries = CEntries.Of(controller, name, c);

    private string[] Readings => controller.Plant.Sensors?.Names ?? [.. problem.StateNames];

    private string LastInput => controller.Chain is { Rated.Length: > 0 } ? "\n * On entry u must hold the last input." : "";

    /// <param name="modelFunction">The commented declaration of the law's function of the model, or nothing.</param>
    public string Text(string modelFunction) => Invariant($$"""
        {{CSyntax.Banner(problem, name)}}
         *
        {{Legend()}} */
        #ifndef {{name}}_CONTROLLER_H
        #define {{name}}_CONTROLLER_H

        #define {{name.Macro}}_STATES {{problem.StateCount}}
        #define {{name.Macro}}_INPUTS {{problem.InputCount}}
        #define {{name.Macro}}_PARAMETERS {{problem.GivenCount}}
        #define {{name.Macro}}_UNCERTAIN {{problem.RuntimeParameters.Count - problem.GivenCount}}
        #define {{name.Macro}}_READINGS {{Readings.Length}}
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
        #define {{name.Macro}}_READING_SKIPPED 8        /* A reading was not finite, or was an outlier. The model stands in. */
        #define {{name.Macro}}_ESTIMATE_LOST 9          /* The readings contradict the estimate, which is recovering. */

        /* All that a loop keeps from one sample to the next. Only the functions below may touch its fields. */
        typedef struct {{name}}_memory {
        {{entries.MemoryFields}}
        } {{name}}_memory;

        #ifdef __cplusplus
        extern "C" {
        #endif

        /* Forgets all readings. Call it before the first step. */
        {{entries.ResetSignature}};

        /* Writes the input u for a sample's readings y, and returns a status. If p is null, the defaults hold. */
        {{entries.StepSignature}};

        /* Writes the estimates of the state x and the uncertain parameters q. Either may be null. */
        {{entries.EstimateSignature}};

        /* Writes the input u for the state x, and returns a status. It is reentrant, and uses no heap.{{LastInput}} */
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
        Plant plant = controller.Plant;
        StringBuilder legend = new();
        void Add(char array, int index, string subject, FormattableString description) =>
            legend.Append(Invariant($" * {array}[{index}]  {CSyntax.Comment(subject)}, {Invariant(description)}\n"));
        foreach ((int i, string state) in problem.StateNames.Index())
        {
            Add('x', i, state, $"{Range(problem.Domain.Lower[i], problem.Domain.Upper[i])}, set-point {plant.Setpoint[i]:G6}");
        }

        foreach ((int s, Sensor sensor) in problem.Sensors.Index())
        {
            Add('y', s, sensor.Formula, $"with noise of {sensor.Noise:G6}");
        }

        foreach ((int k, RuntimeParameter parameter) in problem.RuntimeParameters.Index())
        {
            (char array, int index) = parameter.IsUncertain ? ('q', k - problem.GivenCount) : ('p', k);
            Add(array, index, parameter.Name, $"{Range(parameter.Lower, parameter.Upper)}, by default {parameter.Value:G6}");
        }

        foreach ((int j, string input) in problem.InputNames.Index())
        {
            string rates = problem.RateLimits is { } limits ? $", its rate {Range(limits.Lower[j], limits.Upper[j])}" : "";
            Add('u', j, input, $"{Range(plant.Law.Lower[j], plant.Law.Upper[j])}{rates}, holding {plant.Law.Holding[j]:G6}");
        }

        legend.Append(problem.Sensors.Count == 0 ? " * The readings y are the states.\n" : "");
        legend.Append(problem.Delay > 0 ? Invariant($" * An input acts {problem.Delay:G6} after its readings were taken.\n") : "");
        return legend.ToString();
    }

    private static string Range(double lower, double upper) => (double.IsFinite(lower), double.IsFinite(upper)) switch
    {
        (true, true) => Invariant($"from {lower:G6} to {upper:G6}"),
        (true, false) => Invariant($"at least {lower:G6}"),
        (false, true) => Invariant($"at most {upper:G6}"),
        _ => "without limits",
    };

    private string SampleTime() => problem.SampleTime is not double seconds ? "" : $"""

        /* The controller was designed for an input that is held this long between calls. */
        #define {name.Macro}_SAMPLE_TIME {c.Number(seconds)}

        """;
}
