using System.Runtime.CompilerServices;
using MathNet.Numerics.Distributions;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>
/// One run of a machine under a <see cref="RunningController"/>, sample by sample: noisy readings, the controller's step,
/// the delay, and the plant, which takes classical Runge-Kutta steps of a fixed length.
/// </summary>
internal sealed class MachineMotion
{
    private readonly MachineRunner machine;
    private readonly Plant plant;
    private readonly Random? random;

    // The state, the parameters, and the command that acts.
    private readonly double[] point;
    private readonly double[] readings;
    private readonly double[][] commands;
    private readonly double[] lagged;
    private readonly double[] input;
    private readonly double[] stage;
    private readonly double[] rate;
    private readonly double[] sum;
    private int samples;

    /// <param name="machine">The controller and the machine.</param>
    /// <param name="start">The state, and the true parameters.</param>
    /// <param name="seed">The seed of the noise, or null for none.</param>
    public MachineMotion(MachineRunner machine, Start start, int? seed)
    {
        this.machine = machine;
        plant = start.Plant;
        random = seed is int given ? new Random(given) : null;
        double[] holding = machine.Controller.Plant.Law.Holding;
        Running = machine.Controller.Start();
        point = [.. start.Numbers, .. holding];
        readings = new double[Running.ReadingCount];
        commands = [.. Enumerable.Range(0, machine.Delay.Samples + 2).Select(_ => holding.ToArray())];
        lagged = [.. holding];
        input = new double[plant.M];
        stage = new double[plant.N];
        rate = new double[plant.N];
        sum = new double[plant.N];
        Excesses = [.. plant.Limits.All.Select(_ => double.NegativeInfinity)];
        WatchLimits(statesOnly: true);
    }

    public RunningController Running { get; }

    public double Time => samples * machine.Period;

    /// <summary>The state. Its angles are not wrapped.</summary>
    public ReadOnlySpan<double> State => point.AsSpan(0, plant.N);

    public ReadOnlySpan<double> Readings => readings;

    public ReadOnlySpan<double> LastCommand => Command(age: 1);

    /// <summary>The command that acted last.</summary>
    public ReadOnlySpan<double> Acting => point.AsSpan(^plant.M);

    /// <summary>The status of the last step.</summary>
    public ControlStatus Status { get; private set; }

    public double Cost { get; private set; }

    /// <summary>The largest excess so far over each <see cref="Limit"/>.</summary>
    public double[] Excesses { get; }

    /// <summary>Takes a sample, and follows the plant to the next.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Advance()
    {
        Read();
        Status = Running.StepAt(readings, plant.Parameters.AsSpan(0, machine.GivenCount), Command(age: 0));
        if (machine.IsSingle)
        {
            SinglePrecision.RoundInPlace(Command(age: 0));
            Running.Memory?.RoundToSingle();
        }

        (int delay, double rest) = machine.Delay;
        Hold(Command(delay + 1), rest);
        Hold(Command(delay), machine.Period - rest);
        Cost += RateCost(Command(age: 0), Command(age: 1));
        samples++;
    }

    private double[] Command(int age) => commands[(samples + commands.Length - age) % commands.Length];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Read()
    {
        if (plant.Sensors is not { } sensors)
        {
            State.CopyTo(readings);
            return;
        }

        sensors.Tape.Run(point, readings);
        for (int s = 0; s < readings.Length; s++)
        {
            double reading = readings[s] + (random is null ? 0 : Normal.Sample(random, 0, sensors.Noises[s]));
            reading = sensors.IsAngle[s] ? Angle.Wrap(reading) : reading;
            readings[s] = machine.IsSingle ? (float)reading : reading;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double RateCost(double[] command, double[] before)
    {
        double[] weight = machine.RateWeight;
        double cost = 0;
        for (int entry = 0; entry < weight.Length; entry++)
        {
            (int j, int k) = Math.DivRem(entry, plant.M);
            cost += weight[entry] * (command[j] - before[j]) * (command[k] - before[k]);
        }

        return plant.Model.CostScale * cost / machine.Period;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Hold(double[] command, double duration)
    {
        if (duration == 0)
        {
            return;
        }

        command.CopyTo(point.AsSpan(^plant.M));
        if (plant.Limits.AnyMixed || plant.IsMap)
        {
            WatchLimits(statesOnly: false);
        }

        int steps = (int)Math.Ceiling(duration / machine.LongestStep);
        for (int k = 0; k < steps; k++)
        {
            Actuate(command, duration / steps);
            Step(duration / steps);
            WatchLimits(statesOnly: plant.IsMap);
        }
    }

    // The plant gets the mean of the lagged command over the step.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Actuate(double[] command, double step)
    {
        Mismatch mismatch = machine.Mismatch;
        double leftAtEnd = mismatch.Lag > 0 ? Math.Exp(-step / mismatch.Lag) : 0;
        double leftInMean = (1 - leftAtEnd) * mismatch.Lag / step;
        for (int j = 0; j < input.Length; j++)
        {
            input[j] = mismatch.Gain * (command[j] + leftInMean * (lagged[j] - command[j]));
            lagged[j] = command[j] + leftAtEnd * (lagged[j] - command[j]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Step(double step)
    {
        Array.Clear(rate);
        Array.Clear(sum);
        foreach ((double time, double weight) in machine.Stages)
        {
            State.CopyTo(stage);
            Small.AddScaled(time * step, rate, stage);
            plant.WrapState(stage, stage);
            Array.Clear(rate);
            machine.Dynamics(stage, input, plant.Parameters, rate);
            Small.AddScaled(weight * step, rate, sum);
            Cost += weight * step * (plant.StateCost(stage) + plant.InputCost(stage, Acting));
        }

        Small.AddScaled(1, sum, point);
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WatchLimits(bool statesOnly)
    {
        LimitSet limits = plant.Limits;
        Span<double> values = stackalloc double[Excesses.Length];
        limits.Formulas.Tape.Run(point, values);
        for (int k = 0; k < values.Length; k++)
        {
            bool counts = !limits.All[k].IsImplied && (!statesOnly || limits.All[k].Kind == LimitKind.State);
            double excess = (values[k] / limits.Units[k]).OrInfinity();
            Excesses[k] = counts && excess > Excesses[k] ? excess : Excesses[k];
        }
    }
}
