using MathNet.Numerics.Distributions;
using RkhsPi.Problems;

namespace RkhsPi.Benchmarks;

/// <summary>
/// One run of a rig under an exported step, by classical Runge-Kutta. It shares only the plant's formulas with the library.
/// </summary>
internal sealed class RigRun(Plant plant, CompiledSteps controller, Random noise)
{
    // The delay is taken to the nearest of these.
    private const int StepsPerSample = 4;

    // A run counts if it stays this many half-widths from the set-point for this last share of its time.
    private const double Band = 0.02;
    private const double LastShare = 0.2;
    private const double LimitAllowance = 1e-3;

    private readonly ControlProblem problem = plant.Problem;
    private readonly double step = plant.SampleTime!.Value / StepsPerSample;

    /// <summary>The cost of the run, or null if it does not count.</summary>
    public double? Cost(double[] start, double duration)
    {
        double[] state = [.. start];
        double[] command = problem.Plant.Law.Holding;
        double[] acting = command;
        Queue<double[]> onTheirWay = new(Enumerable.Repeat(command, (int)Math.Round(problem.Delay / step)));
        double cost = 0;
        controller.Reset();
        for (int k = 0; k < Math.Round(duration / step); k++)
        {
            command = k % StepsPerSample == 0 ? controller.Step(Read(state, acting), plant.Parameters) : command;
            onTheirWay.Enqueue(command);
            acting = onTheirWay.Dequeue();
            cost += Advance(state, acting);
            bool isAway = plant.Offsets(state).Where((offset, i) => !(Math.Abs(offset) <= Band * plant.HalfWidths[i])).Any();
            if ((isAway && k * step >= (1 - LastShare) * duration) || plant.Limits.Excess(state, acting) > LimitAllowance)
            {
                return null;
            }
        }

        return cost;
    }

    private double[] Read(double[] state, double[] input)
    {
        SensorSet sensors = plant.Sensors!;
        double[] readings = new double[sensors.Count];
        sensors.Tape.Run([.. state, .. plant.Parameters, .. input], readings);
        IEnumerable<double> noisy = readings.Select((reading, s) => reading + Normal.Sample(noise, 0, sensors.Noises[s]));
        return [.. noisy.Select((reading, s) => sensors.IsAngle[s] ? Math.IEEERemainder(reading, Math.Tau) : reading)];
    }

    // Returns the step's cost.
    private double Advance(double[] state, double[] input)
    {
        double[] first = [.. state];
        double[] rate = new double[plant.N];
        double cost = 0;
        foreach ((double along, double weight) in ScoringRun.Stages)
        {
            cost += weight * step * plant.Rate([.. first.Select((at, i) => at + along * step * rate[i])], input, rate);
            for (int i = 0; i < plant.N; i++)
            {
                state[i] += weight * step * rate[i];
            }
        }

        return cost;
    }
}
