using RkhsPi.Formulas;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>Random states within the limits, each with a held input, on which the filter's predictions are tried.</summary>
internal sealed class FilterProbes
{
    private const int Count = 64;

    // The plant itself is followed in at least so many steps.
    private const int LeastSteps = 8;

    private readonly BatchedPlant batched;
    private readonly Start[] starts;
    private readonly double[][] inputs;
    private readonly Tape rates;

    public FilterProbes(BatchedPlant batched, Expression[] predictedRates)
    {
        this.batched = batched;
        rates = new Tape(predictedRates);
        starts = new StartSampler(batched.Nominal, seed: 0).Draw(Count, widening: 0);
        Random random = new(0);
        inputs = [.. starts.Select(start => start.Plant.Law.RandomInput(batched.Scales.InputSizes, random))];
    }

    public IEnumerable<Start> Starts => starts;

    public IEnumerable<double[]> Inputs => inputs;

    /// <summary>For each limit, the most by which a prediction in so many steps is off after a time.</summary>
    public double[] Errors(double time, int steps) =>
        Largest(Actual(time).Zip(Predicted(time, steps), (actual, predicted) => actual.Zip(predicted, (a, b) => Math.Abs(a - b))));

    /// <summary>For each limit, the most by which its formula lies above its chord, halfway through a time.</summary>
    public double[] Bulges(double time)
    {
        static IEnumerable<double> Bulge((double[] First, double[] Halfway, double[] Last) at) =>
            at.Halfway.Select((value, k) => Math.Max(0, value - (at.First[k] + at.Last[k]) / 2));
        return Largest(Actual(0).Zip(Actual(time / 2), Actual(time)).Select(Bulge));
    }

    // A run may leave the region where its model is defined, and then says nothing.
    private static double[] Largest(IEnumerable<IEnumerable<double>> rows) =>
        [.. rows.Aggregate((most, row) => [.. most.Zip(row, double.MaxNumber)])];

    private double[][] Actual(double time)
    {
        PackLoop loop = batched.Create().Loop;
        int steps = batched.Nominal.IsMap ? 1 : Math.Max(LeastSteps, (int)Math.Ceiling(time / batched.Scales.UsualStep));
        return [.. starts.Zip(inputs, (start, input) => start.Plant.Limits.Values(loop.Hold(start, input, time / steps, steps), input))];
    }

    private IEnumerable<double[]> Predicted(double time, int steps) => starts.Zip(inputs, (start, input) =>
    {
        double[] Along(double[] from, double[] at, double length)
        {
            double[] rate = new double[from.Length];
            rates.Run([.. at, .. start.Plant.Parameters, .. input], rate);
            return [.. from.Zip(rate, (x, slope) => x + length * slope)];
        }

        double[] state = start.State;
        for (int step = 0; step < steps; step++)
        {
            state = Along(state, Along(state, state, (time / steps - (start.Plant.Model.Map?.Period ?? 0)) / 2), time / steps);
        }

        return start.Plant.Limits.Values(state, input);
    });
}
