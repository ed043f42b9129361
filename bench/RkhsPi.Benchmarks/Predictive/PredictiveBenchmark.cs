using System.CommandLine;
using System.Diagnostics;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Trajectories;

namespace RkhsPi.Benchmarks;

/// <summary>"predictive": the time and cost of exported C beside those of predictive control, plant by plant.</summary>
internal sealed class PredictiveBenchmark : Command
{
    // Horizons are tuned on the first starts, and then scored on all.
    private const int TuningStarts = 25;
    private static readonly int[] StepCounts = [5, 10, 25, 50, 100];
    private static readonly double[] SharesOfUsualStep = [0.8, 0.4];

    // The two sides are timed in turns so often, and each keeps its best.
    private const int Turns = 5;
    private const int TimedCallsPerStart = 40;

    private readonly Argument<string[]> files = new("CONTROLLER")
    {
        Description = "Controller files of plants in examples/plants, named NAME.rkhs or NAME-SEED.rkhs.",
        Arity = ArgumentArity.OneOrMore,
    };

    private readonly Option<double?> maxLoss = new("--max-loss") { Description = "Export with this option." };

    public PredictiveBenchmark()
        : base("predictive", "Compare exported C with the fastest predictive controller that costs no more.")
    {
        Add(files);
        Add(maxLoss);
        SetAction(arguments =>
        {
            Measure.Header(
                "Plant", "Centers", "Cost", "C (ns)", "Horizon", "Its arrivals", "Its cost", "Its step (µs)", "Times as long");
            foreach (string file in arguments.GetRequiredValue(files))
            {
                Compare(file, new ExportOptions { MaxLoss = arguments.GetValue(maxLoss) });
            }
        });
    }

    private static void Compare(string file, ExportOptions options)
    {
        string name = Path.GetFileNameWithoutExtension(file).TrimEnd("-0123456789".ToCharArray());
        Controller controller = Controller.Load(file);
        ControlProblem problem = controller.Problem;
        ScoredStart[] starts = ScoredStart.Read(Path.ChangeExtension(ToolSolve.ProblemPath(name), "csv"), problem);
        using CompiledController compiled = new(controller, options);
        Score ours = Score.Of(problem, compiled.Control, starts);

        TrajectorySearch search = new(problem.Plant);
        ScoredStart[] tuning = starts[..TuningStarts];
        Horizon horizon = Tune(search, tuning, Score.Of(problem, compiled.Control, tuning).CostRatio);
        Score theirs = ScoreOf(search, horizon, starts);

        double ourSeconds = double.PositiveInfinity;
        double theirSeconds = double.PositiveInfinity;
        for (int turn = 0; turn < Turns; turn++)
        {
            ourSeconds = Math.Min(ourSeconds, compiled.SecondsPerCall());
            theirSeconds = Math.Min(theirSeconds, SecondsPerStep(search, horizon, tuning));
        }

        Measure.Row(
            name,
            compiled.Export.Controller.CenterCount,
            ours.Arrivals == ours.Starts ? ours.CostText : $"{ours.CostText} ({ours.ArrivalsText})",
            Invariant($"{1e9 * ourSeconds:F0}"),
            Invariant($"{horizon.Steps} x {1e3 * horizon.Step:F0} ms"),
            theirs.ArrivalsText,
            theirs.CostText,
            Invariant($"{1e6 * theirSeconds:F1}"),
            Invariant($"{theirSeconds / ourSeconds:F0}"));
    }

    // The shortest horizon that brings every start home for no more than the given cost, or else the best of all.
    private static Horizon Tune(TrajectorySearch search, ScoredStart[] starts, double costToMatch)
    {
        double[] steps = search.Nominal.SampleTime is double held
            ? [held]
            : [.. SharesOfUsualStep.Select(share => share * search.Scales.UsualStep)];
        List<(Horizon Horizon, Score Score)> tried = [];
        foreach (Horizon horizon in StepCounts.SelectMany(count => steps.Select(step => new Horizon(count, step))))
        {
            Score score = ScoreOf(search, horizon, starts);
            if (score.Arrivals == score.Starts && score.CostRatio <= costToMatch)
            {
                return horizon;
            }

            tried.Add((horizon, score));
        }

        // Among those that do about as well, the first is the fastest.
        const double AboutAsGood = 1.002;
        int arrivals = tried.Max(each => each.Score.Arrivals);
        tried.RemoveAll(each => each.Score.Arrivals < arrivals);
        double least = tried.Min(each => each.Score.CostRatio);
        return tried.First(each => !(each.Score.CostRatio > AboutAsGood * least)).Horizon;
    }

    private static Score ScoreOf(TrajectorySearch search, Horizon horizon, ScoredStart[] starts)
    {
        PredictiveController controller = new(search, horizon);
        ScoredLaw law = (state, _, input) => controller.Control(state, input);
        return Score.Of(starts, start =>
        {
            controller.Begin(start);
            return ScoringRun.Cost(search.Nominal.Problem, law, start, horizon.Step);
        });
    }

    // The mean over the first calls of each run. The plant between them is a few plain Euler steps, and is not timed.
    private static double SecondsPerStep(TrajectorySearch search, Horizon horizon, ScoredStart[] starts)
    {
        const int Substeps = 20;
        PredictiveController controller = new(search, horizon);
        double[] input = new double[search.Nominal.M];
        double[] rate = new double[search.Nominal.N];
        long ticks = 0;
        foreach (ScoredStart start in starts)
        {
            Plant plant = search.Nominal.At(start.Parameters);
            double[] state = [.. start.State];
            controller.Begin(start);
            for (int call = 0; call < TimedCallsPerStart; call++)
            {
                long before = Stopwatch.GetTimestamp();
                controller.Control(state, input);
                ticks += Stopwatch.GetTimestamp() - before;
                for (int k = 0; k < Substeps; k++)
                {
                    plant.Rate(state, input, rate);
                    Spans.AddScaled(horizon.Step / Substeps, rate, state);
                }
            }
        }

        return (double)ticks / Stopwatch.Frequency / (starts.Length * TimedCallsPerStart);
    }
}
