using RkhsPi.Problems;

namespace RkhsPi.Benchmarks;

/// <summary>A feedback law: writes the input for a state and values of the run-time parameters.</summary>
internal delegate void ScoredLaw(double[] state, double[] parameters, double[] input);

/// <summary>
/// One closed-loop run by classical Runge-Kutta with a fixed step. It shares the plant's model with the library, but
/// neither its integrator nor its idea of arrival, so that it can expose a fault in either.
/// </summary>
internal sealed class ScoringRun
{
    // The step is this share of the fastest time constant at the set-point, and at most this share of the slowest.
    // On three plants a fivefold finer step changed the cost ratio by less than 1e-4.
    private const double ShareOfFastest = 0.1;
    private const double ShareOfSlowest = 0.005;

    // A run has arrived once it has stayed within this many half-widths of the set-point for the slowest time constant.
    // The cost that is left is then about 1e-8 of a typical run's.
    private const double ArrivalRadius = 1e-4;

    // A run that has not arrived after this many of the slowest time constants is lost.
    private const double Patience = 300;

    // A run may pass a limit by this share of the limit's distance from the set-point.
    private const double LimitAllowance = 1e-3;

    /// <summary>Each stage's point along the step, and its weight.</summary>
    public static readonly (double Along, double Weight)[] Stages =
        [(0, 1.0 / 6), (0.5, 1.0 / 3), (0.5, 1.0 / 3), (1, 1.0 / 6)];

    private readonly Plant plant;
    private readonly ScoredLaw law;
    private readonly double? period;
    private readonly double[] state;
    private readonly double[] input;
    private readonly double[] trial;
    private readonly double[] rate;
    private readonly double[] meanRate;
    private double cost;

    private ScoringRun(Plant plant, ScoredLaw law, double[] start, double? period)
    {
        this.period = period;
        this.plant = plant;
        this.law = law;
        state = [.. start];
        input = new double[plant.M];
        trial = new double[plant.N];
        rate = new double[plant.N];
        meanRate = new double[plant.N];
    }

    /// <summary>
    /// The cost of the run, or null if it does not arrive or breaks a state limit. Each input is held for the period, or
    /// else for the problem's sample time.
    /// </summary>
    public static double? Cost(ControlProblem problem, ScoredLaw law, ScoredStart start, double? period = null) =>
        new ScoringRun(problem.Plant.At(start.Parameters), law, start.State, period ?? problem.SampleTime).Run();

    private double? Run()
    {
        double slowest = 1 / plant.Linear.DecayRate;
        double fastest = 1 / plant.Linear.Poles.Max(pole => pole.Magnitude);
        double step = Math.Min(ShareOfFastest * fastest, ShareOfSlowest * slowest);
        int stepsPerSample = period is double held ? (int)Math.Ceiling(held / step) : 1;
        step = (period ?? step) / stepsPerSample;

        double timeAtSetpoint = 0;
        for (long k = 0; k * step < Patience * slowest; k++)
        {
            if (k % stepsPerSample == 0)
            {
                law(state, plant.Parameters, input);
            }

            Advance(step);
            if (!double.IsFinite(cost) || BreaksALimit())
            {
                return null;
            }

            timeAtSetpoint = IsAtSetpoint() ? timeAtSetpoint + step : 0;
            if (timeAtSetpoint >= slowest)
            {
                return cost;
            }
        }

        return null;
    }

    private void Advance(double step)
    {
        Array.Clear(meanRate);
        foreach ((double along, double weight) in Stages)
        {
            for (int i = 0; i < plant.N; i++)
            {
                trial[i] = state[i] + along * step * rate[i];
            }

            if (along > 0 && period is null)
            {
                law(trial, plant.Parameters, input);
            }

            cost += weight * step * plant.Rate(trial, input, rate);
            for (int i = 0; i < plant.N; i++)
            {
                meanRate[i] += weight * rate[i];
            }
        }

        for (int i = 0; i < plant.N; i++)
        {
            state[i] += step * meanRate[i];
        }
    }

    private bool BreaksALimit()
    {
        // Under continuous feedback, the input at hand is that of the step's last stage.
        if (period is null && plant.Limits.AnyMixed)
        {
            law(state, plant.Parameters, input);
        }

        return plant.Limits.Any && plant.Limits.Excess(state, input) > LimitAllowance;
    }

    private bool IsAtSetpoint()
    {
        for (int i = 0; i < plant.N; i++)
        {
            double distance = state[i] - plant.Setpoint[i];
            if (plant.Periodic[i])
            {
                distance = Math.IEEERemainder(distance, Math.Tau);
            }

            if (Math.Abs(distance) > ArrivalRadius * plant.HalfWidths[i])
            {
                return false;
            }
        }

        return true;
    }
}
