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
        CFormulas formulas = new(new CSyntax(single: false), "v", [.. rates]);
        string model = formulas.Function("void model_rate(const double *v, double *rate)");
        string source = Checkout.PathOf("bench/native/screen_run.c");
        run = compiled.LinkWith<RunFunction>("screen_run", source, "#include <math.h>\n#include <stdint.h>\n\n" + model);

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
        double DrawnIn(double limit, int i) =>
            double.IsFinite(limit) ? double.Lerp(limit, plant.Setpoint[i], Clearance) : limit;
        double[] ranges =
        [
            .. plant.Setpoint,
            .. plant.HalfWidths.Select(width => ArrivalRadius * width),
            .. plant.Periodic.Select(isAngle => isAngle ? Math.Tau : 0),
            .. plant.Limits.Lower.Select((limit, i) => Math.Min(DrawnIn(limit, i), start.State[i])),
            .. plant.Limits.Upper.Select((limit, i) => Math.Max(DrawnIn(limit, i), start.State[i])),
        ];
        double[] variables = [.. start.Numbers, .. new double[plant.M]];
        int dwell = (int)Math.Ceiling(slowest / 2 / step);
        return run(variables, ranges, step, stepsPerSample, dwell, (int)(Patience * slowest / step)) != 0;
    }
}
