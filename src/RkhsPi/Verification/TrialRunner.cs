using System.Collections.Concurrent;
using RkhsPi.Feedback;
using RkhsPi.Margins;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>Runs a controller, and LQR beside it, from the starts of a verification.</summary>
/// <param name="loops">The loops.</param>
/// <param name="totalRuns">How many starts the verification has.</param>
/// <param name="cancellation">Cancels the runs.</param>
internal sealed class TrialRunner(LoopBuilder loops, int totalRuns, CancellationToken cancellation)
{
    private const double RunTolerance = 1e-6;
    private const int RunsPerReport = 64;

    // Following every sample is expensive if a time constant has more than this many. If the sample time is also below this
    // share of the delay margin, holding the input changes nothing that a verification could see.
    private const double ManySamples = 1000;
    private const double NegligibleHold = 0.004;

    private readonly ConcurrentDictionary<Plant, Lazy<Runners>> runners = [];

    /// <summary>The runner of the controller's loop at some values of the parameters.</summary>
    public LoopRunner At(Plant plant) => RunnersAt(plant).Controller;

    public Trial[] Run(Start[] starts, Action<int>? report = null)
    {
        Trial[] trials = new Trial[starts.Length];
        for (int done = 0; done < starts.Length; done += RunsPerReport)
        {
            report?.Invoke(done);
            int first = done;
            int count = Math.Min(RunsPerReport, starts.Length - done);
            Workers.For(count, starts[0].Plant.Problem.IsThreadSafe, k => trials[first + k] = Run(starts[first + k]));
        }

        return trials;
    }

    /// <summary>
    /// Runs from those states of the domain near the set-point at which the loop is least linear. A trap there could be
    /// too small for any other run to meet.
    /// </summary>
    public Trial[] RunSuspects(Plant plant)
    {
        bool IsInDomain(double[] state) => plant.DistanceOutside(plant.Offsets(state)) == 0;
        IEnumerable<double[]> suspects = At(plant).TerminalSet.Suspects().Where(IsInDomain);
        return Run([.. suspects.Select(state => new Start(plant, state))]);
    }

    private Trial Run(Start start)
    {
        (LoopRunner controller, LoopRunner lqr) = RunnersAt(start.Plant);
        LoopRun run = controller.Run(start.State, cancellation);
        return new(start, controller.Linear.Loop, run, lqr.Run(start.State, cancellation));
    }

    private Runners RunnersAt(Plant plant) => runners.GetOrAdd(plant, _ => new(() => CreateRunners(plant))).Value;

    private Runners CreateRunners(Plant plant)
    {
        // With run-time parameters most plants have a single start, and the probes are spread over them.
        int runs = plant.Parameters.SequenceEqual(loops.NominalPlant.Parameters) ? totalRuns : 1;
        return new(
            new(WithoutNegligibleHold(loops.UnderController(plant)), RunTolerance, runs, totalRuns),
            new(WithoutNegligibleHold(loops.UnderLqr(plant)), RunTolerance, runs, totalRuns));
    }

    private Loop WithoutNegligibleHold(Loop loop)
    {
        if (loop.Period is not double period || period * loop.Plant.Linear.DecayRate * ManySamples > 1)
        {
            return loop;
        }

        LinearLoop continuous = new(loop with { Period = null, Delay = 0 });
        double delayToSpare = continuous.IsStable ? continuous.Margins(cancellation).Delay() - loop.Delay : 0;
        bool isNegligible = period < NegligibleHold * delayToSpare;
        return isNegligible ? loop with { Period = null } : loop;
    }

    private sealed record Runners(LoopRunner Controller, LoopRunner Lqr);
}
