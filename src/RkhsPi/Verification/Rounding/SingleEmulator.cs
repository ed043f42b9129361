using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Problems;

namespace RkhsPi.Verification;

/// <summary>
/// Evaluates a controller in the domain with rounding errors of the size that its C has in single precision.
/// </summary>
internal sealed class SingleEmulator
{
    // A policy law's term is rounded several times on its way into the sum. Moving each number of the tables by up to
    // two units in the last place gives errors of that size, with no second implementation of the law.
    private const double TableNoise = 2.4e-7;

    private readonly Controller controller;

    public SingleEmulator(Controller controller)
    {
        this.controller = controller;
        Rounded = controller.PolicyLaw is { } law
            ? new Controller(Plant, Disturbed(law.Tables), controller.Lqr, controller.Region)
            : controller;
    }

    /// <summary>The controller with the tables that its C has. A value law's were rounded when it was fitted.</summary>
    public Controller Rounded { get; }

    private Plant Plant => controller.Plant;

    /// <summary>The distance from a number to the next one in single precision.</summary>
    public static double Spacing(double number) => MathF.BitIncrement(MathF.Abs((float)number)) - MathF.Abs((float)number);

    /// <summary>The law with its state, its set-point and its input rounded too.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Input(Plant plant, ReadOnlySpan<double> state, Span<double> input)
    {
        Span<double> seen = stackalloc double[state.Length];
        for (int i = 0; i < seen.Length; i++)
        {
            seen[i] = plant.Setpoint[i] + ((float)state[i] - (float)plant.Setpoint[i]);
        }

        Rounded.EvaluateAt(seen, plant.Parameters, input);
        SinglePrecision.RoundInPlace(input);
    }

    public Answer Ask(Probe probe)
    {
        double[] setpoint = Plant.At(probe.Parameters).Setpoint;
        double[] offset = [.. probe.State.Select((x, i) => (double)((float)x - (float)setpoint[i]))];
        Answer answer = controller.PolicyLaw is null
            ? AskValueLaw(probe.State, offset)
            : (probe with { State = [.. offset.Select((distance, i) => setpoint[i] + distance)] }).Ask(Rounded);
        return answer with { Value = (float)answer.Value, Input = SinglePrecision.Round(answer.Input) };
    }

    private Answer AskValueLaw(double[] state, double[] offset)
    {
        double[] gradient = new double[Plant.N];
        double[] input = new double[Plant.M];
        double value = SinglePrecision.Evaluate(controller.Function, offset, gradient);
        bool saturated = Plant.OptimalInput(SinglePrecision.Round(state), SinglePrecision.Round(gradient), input);
        return new Answer(saturated ? ControlStatus.Saturated : ControlStatus.Ok, value, input);
    }

    private PolicyTables Disturbed(PolicyTables tables)
    {
        Random random = new(0);

        // Rounding too shows any number that is too small for single precision.
        double[] Disturb(double[] table) =>
            SinglePrecision.Round([.. table.Select(number => number * (1 + TableNoise * (2 * random.NextDouble() - 1)))]);

        FittedPart DisturbPart(FittedPart part) => new(Disturb(part.Bias), Disturb(part.Linear), Disturb(part.Weights));

        InputBarrier DisturbBarrier(InputBarrier barrier) =>
            barrier with { Constant = Disturb([barrier.Constant])[0], Slopes = Disturb(barrier.Slopes) };

        return tables with
        {
            Gate = Disturb(tables.Gate),
            Gains = new GainSchedule(tables.Gains.Parameters, tables.Gains.Degree, Disturb(tables.Gains.Coefficients)),
            Metric = Disturb(tables.Metric),
            Centers = Disturb(tables.Centers),
            SquaredWidths = Disturb(tables.SquaredWidths),
            Input = DisturbPart(tables.Input),
            Value = DisturbPart(tables.Value),
            Barriers = [.. tables.Barriers.Select(DisturbBarrier)],
        };
    }
}
