using System.Runtime.InteropServices;

namespace RkhsPi.Benchmarks;

/// <summary>The step of a compiled controller, through bench/native/time_steps.c.</summary>
internal sealed class CompiledSteps(CompiledController compiled)
{
    private readonly StepFunction step =
        compiled.LinkWith<StepFunction>("step_in_doubles", Checkout.PathOf("bench/native/time_steps.c"), "");
    private bool isFirst;

    [UnmanagedFunctionPointer(CallingConvention.Cdecl)]
    private delegate int StepFunction(int isFirst, double[] readings, double[] parameters, [Out] double[] input);

    [UnmanagedFunctionPointer(CallingConvention.Cdecl)]
    private delegate double TimeFunction();

    public void Reset() => isFirst = true;

    /// <summary>Only the first of the parameters are read.</summary>
    public double[] Step(double[] readings, double[] parameters)
    {
        double[] input = new double[compiled.Export.Controller.InputCount];
        step(isFirst ? 1 : 0, readings, parameters, input);
        isFirst = false;
        return input;
    }

    /// <summary>The mean time of the first steps so far, when C repeats them.</summary>
    public double SecondsPerStep() => compiled.Load<TimeFunction>("linked.so", "seconds_per_step")();
}
