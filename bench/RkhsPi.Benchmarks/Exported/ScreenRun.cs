using System.Runtime.InteropServices;
using RkhsPi.Export;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Benchmarks;

/// <summary>Quick closed-loop runs that are made wholly in C, by bench/native/screen_run.c.</summary>
internal sealed class ScreenRun
{
    // The step is this share of the fastest time constant at the set-point, and at most this share of the slowest.
    private const double ShareOfFastest = 0.5;
    private const double ShareOfSlowest = 0.04;

    // A run has arrived once it has stayed within this many half-widths for half of the slowest time constant.
    private const double ArrivalRadius = 3e-3;
    private const double Patience = 300;

    // A run is doubtful if it comes within this share of a limit, and nearer than it began.
    private const double Clearance = 2e-3;

    private readonly Plant nominal;
    private readonly RunFunction run;
    private readonly double step;
    private readonly double slowest;
    private readonly int stepsPerSample;

    public ScreenRun(CompiledController compiled)
    {
        nominal = compiled.Export.Controller.Plant;
        var rates = nominal.Problem.Formulas!.Rates.Select((rate, i) => (Invariant($"rate[{i}]"), rate));
        CSyntax c = new(single: false);
        CFormulas formulas = new(c, "v", [.. rates]);
        CFormulas limits = new(c, "v", [.. nominal.Limits.All.Select((limit, k) => (Invariant($"values[{k}]"), limit.Formula))]);
        string model = Invariant($$"""
            #include <math.h>
            #include <stdint.h>

            {{CFormulas.Helpers(c, formulas, limits)}}void model_rate(const double *v, double *rate)
            {
            {{formulas.Statements()}}}

            int keeps_limits(const double *v, const double *most)
            {
                double values[{{nominal.Limits.All.Length + 1}}];
            {{limits.Statements()}}    int keeps = 1;
                for (int k = 0; k < {{nominal.Limits.All.Length}}; k++) {
                    keeps &= values[k] <= most[k];
                }
                return keeps;
            }

            """);
        string source = Checkout.PathOf("bench/native/screen_run.c");
        run = compiled.LinkWith<RunFunction>("screen_run", source, model);

        Linearization[] linear = [.. ParameterRange.Probes(nominal.Problem).Select(at => nominal.At(at).Linear)];
        double fastest = 1 / linear.Max(each => each.Poles.Max(pole => pole.Magnitude));
        slowest = 1 / linear.Min(each => each.DecayRate);
        step = Math.Min(ShareOfFastest * fastest, ShareOfSlowest * slowest);
        if (nominal.SampleTime is double period)
        {
            stepsPerSample = (int)Math.Ceiling(period / step);
            step = period / stepsPerSample;
        }
    }

    [UnmanagedFunctionPointer(CallingConvention.Cdecl)]
    private delegate int RunFunction(
        double[] variables, double[] ranges, double step, int stepsPerSample, int dwell, int mostSteps);

    public bool SurelySucceeds(Start start)
    {
        Plant plant = start.Plant;
        LimitSet limits = plant.Limits;
        double Most(double atStart, int k)
        {
            double clear = limits.IsRidden[k] ? 0 : -Clearance * limits.Units[k];
            return limits.All[k].Kind == LimitKind.State ? Math.Clamp(atStart, clear, 0) : clear;
        }

        double[] ranges =
        [
            .. plant.Setpoint,
            .. plant.HalfWidths.Select(width => ArrivalRadius * width),
            .. plant.Periodic.Select(isAngle => isAngle ? Math.Tau : 0),
            .. limits.Values(start.State, plant.Law.Holding).Select(Most),
        ];
        double[] variables = [.. start.Numbers, .. new double[plant.M]];
        int dwell = (int)Math.Ceiling(slowest / 2 / step);
        return run(variables, ranges, step, stepsPerSample, dwell, (int)(Patience * slowest / step)) != 0;
    }
}
