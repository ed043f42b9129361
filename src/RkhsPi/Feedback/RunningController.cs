using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// A controller in its loop, from readings to inputs: it estimates the state, predicts it over the delay, and applies the
/// law. Call it once per sample. A step allocates nothing, and always writes a finite input within the limits. Each loop
/// needs one of its own, from <see cref="Controller.Start"/>.
/// </summary>
public sealed class RunningController
{
    private readonly Controller controller;
    private readonly Plant plant;
    private readonly Memory? memory;
    private readonly double[] point;
    private readonly int givenCount;

    internal RunningController(Controller controller)
    {
        this.controller = controller;
        plant = controller.Plant;
        givenCount = plant.Problem.GivenCount;
        memory = controller.Chain is { } chain ? new Memory(chain) : null;
        point = memory?.Estimator.Point ?? new double[plant.N + plant.Parameters.Length];
        Reset();
    }

    /// <summary>The number of readings: one per sensor, or one per state if the problem has no sensors.</summary>
    public int ReadingCount => plant.Sensors?.Count ?? plant.N;

    /// <summary>The estimate of the state at the time of the last readings.</summary>
    public ReadOnlySpan<double> State => point.AsSpan(0, plant.N);

    /// <summary>The estimate of each uncertain parameter.</summary>
    public ReadOnlySpan<double> UncertainParameters => point.AsSpan((plant.N + givenCount)..(plant.N + plant.Parameters.Length));

    internal Memory? Memory => memory;

    /// <summary>Forgets all readings. It takes the holding input at the nominal parameters to be acting.</summary>
    public void Reset()
    {
        plant.Setpoint.CopyTo(point, 0);
        memory?.Reset();
    }

    /// <summary>Writes the input for a sample's readings. Any run-time parameters have their nominal values.</summary>
    /// <exception cref="ArgumentException">A span has the wrong length.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Step(ReadOnlySpan<double> readings, Span<double> input) =>
        StepAt(readings, plant.Parameters.AsSpan(0, givenCount), input);

    /// <summary>The same, at the given values of those run-time parameters that are not uncertain.</summary>
    /// <exception cref="ArgumentException">A span has the wrong length.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus StepAt(ReadOnlySpan<double> readings, ReadOnlySpan<double> parameters, Span<double> input)
    {
        Guard.Length(readings, ReadingCount);
        Guard.Length(parameters, givenCount);
        Guard.Length(input, plant.M);
        if (memory is not null)
        {
            return memory.Step(readings, parameters, input);
        }

        if (Small.AllFinite(readings))
        {
            readings.CopyTo(point);
        }

        return controller.EvaluateAt(readings, parameters, input);
    }
}
