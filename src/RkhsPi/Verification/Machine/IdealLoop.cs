using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Verification;

/// <summary>A chain's law as it would run if it were told the state and the parameters. The chain is measured against it.</summary>
internal sealed class IdealLoop(Chain chain, TrajectorySearch search, CancellationToken cancellation)
{
    /// <summary>A loop has so many of its longest moves' time constants to arrive in.</summary>
    public const double MoveTimeConstants = 10;

    // From positions alone, speeds are known only after so many more readings.
    private const int BlindSamples = 1;

    public BatchedPlant Batched => search.Batched;

    /// <summary>The runs from the same starts, with no delay.</summary>
    public LoopRun[] Run(Start[] starts) => RunLaw([.. starts.Select(start => OfLaw(start, start.State, start.Plant.Law.Holding))]);

    /// <summary>The runs from where each start has drifted to by the time that a controller can act on it.</summary>
    public Trial[] TryLate(Start[] starts)
    {
        PackLoop loop = Batched.Create().Loop;
        Start[] late = [.. starts.Select(start => Drift(start, loop).Last())];
        return Trial.Of(late, Origin.Sampled, RunLaw(late));
    }

    /// <summary>
    /// Whether each start is beyond any controller that has this delay and keeps this reserve. That does not depend on the
    /// law, whose run is only a short cut.
    /// </summary>
    public bool[] AreLeftOut(Start[] starts, int seed)
    {
        // The search passes over a run that has merely not arrived yet.
        static Trial Decided(Trial trial) => trial.Run.Arrived ? trial : trial with { Run = trial.Run with { Ending = RunEnding.Stuck } };
        FeasibilitySearch feasibility = new(search, ControlLaw.Of(chain.Law), seed, cancellation);
        PackLoop loop = Batched.Create().Loop;
        bool PassesALimitFirst(Start start) =>
            Drift(start, loop).Any(point => start.Plant.Limits.Excess(point.State.AsSpan(0, start.Plant.N), []) > 0);
        Trial[] late = feasibility.Classify([.. TryLate(starts).Select(Decided)]);
        return [.. late.Zip(starts, (trial, start) => trial.IsInfeasible || PassesALimitFirst(start))];
    }

    private LoopRun[] RunLaw(Start[] starts) => new BatchRunner(Batched)
        .Run(ControlLaw.Of(chain.Law), starts, Batched.Scales.Patience(MoveTimeConstants * Batched.Scales.MoveTime), cancellation);

    private Start OfLaw(Start start, double[] state, double[] lastInput) =>
        new(chain.Law.Plant.At(start.Plant.Parameters), [.. state, .. chain.Rated.Select(j => lastInput[j])]);

    // The way from a start until a controller can act.
    private IEnumerable<Start> Drift(Start start, PackLoop loop)
    {
        Plant nominal = chain.Plant;
        double time = nominal.Problem.Delay + (nominal.Problem.Sensors.Count > 0 ? BlindSamples * chain.SampleTime : 0);
        Start point = OfLaw(start, start.State, nominal.Law.Holding);
        int steps = (int)Math.Ceiling(time / Math.Min(Batched.Scales.UsualStep, chain.SampleTime) - 1e-9);
        yield return point;
        for (int step = 0; step < steps; step++)
        {
            point = point with { State = loop.Hold(point, chain.Law.Plant.Law.Holding, time / steps, 1) };
            yield return point;
        }
    }
}
