using System.CommandLine;
using System.Diagnostics;
using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Benchmarks;

/// <summary>
/// "failures": runs the exported C of each plant from very many starts, with a sampler and a simulation of its own, and
/// counts the runs that fail although their start is feasible.
/// </summary>
internal sealed class FailuresBenchmark : Command
{
    private static readonly OrderedDictionary<string, ExportOptions> Forms = new()
    {
        ["plain"] = new(),
        ["float"] = new() { SinglePrecision = true },
        ["max-loss"] = new() { MaxLoss = 0.01 },
    };

    private readonly Argument<string[]> plants = new("PLANT")
    {
        Description = "Names in examples/plants, problem files or controller files. The default is all of examples/plants.",
    };

    private readonly Option<int> count = new("--starts") { Description = "How many.", DefaultValueFactory = _ => 100_000 };
    private readonly Option<int> seed = new("--seed") { Description = "The seed of the solve." };
    private readonly Option<string[]> forms = new("--form")
    {
        Description = "plain, float or max-loss, which is 0.01. It may be repeated.",
        DefaultValueFactory = _ => [.. Forms.Keys],
    };

    public FailuresBenchmark()
        : base("failures", "Look for failures of verified exports. The status is 1 if there is one.")
    {
        forms.AcceptOnlyFromAmong([.. Forms.Keys]);
        Add(plants);
        Array.ForEach<Option>([count, seed, forms], Add);
        SetAction(Run);
    }

    // Half are uniform. In the others each state and parameter lies at an end of its range with some common chance,
    // which gives faces, edges and corners.
    private static Start[] Draw(Plant nominal, int count)
    {
        Random random = new(20_261);
        Start One(int index)
        {
            double endChance = index % 2 == 0 ? 0 : random.NextDouble();
            double Within(double lower, double upper) =>
                double.Lerp(lower, upper, random.NextDouble() < endChance ? random.Next(2) : random.NextDouble());
            IReadOnlyList<RuntimeParameter> ranges = nominal.Problem.RuntimeParameters;
            Plant plant = nominal.At([.. ranges.Select(range => Within(range.Lower, range.Upper))]);
            Box domain = nominal.Problem.Domain;
            return new Start(plant, [.. Enumerable.Range(0, plant.N).Select(i => Within(domain.Lower[i], domain.Upper[i]))]);
        }

        return [.. Enumerable.Range(0, count).Select(One)];
    }

    private static Start[] Failures(CompiledController compiled, Start[] starts)
    {
        ScreenRun screen = new(compiled);
        bool Fails(Start start) => !screen.SurelySucceeds(start)
            && ScoringRun.Cost(start.Plant.Problem, compiled.Control, new(start.State, start.Plant.Parameters, 0)) is null;
        return [.. starts.AsParallel().AsOrdered().Where(Fails)];
    }

    // A trajectory counts however little it has to spare.
    private static Start[] Feasible(Controller controller, Start[] starts)
    {
        starts = [.. starts.Where(start => start.Plant.Limits.Excess(start.State, []) <= 0)];
        TrajectorySearch search = new(controller.Plant);
        SearchPlan plan = SearchPlan.ForFeasibility(ControlLaw.Of(controller), seed: 1);
        OptimalTrajectory[] found = search.Solve(starts, plan, CancellationToken.None);
        return [.. starts.Where((_, k) => found[k].IsFeasible)];
    }

    // Such failures lie in slivers, so the start has all its digits. The library's own run tells what went wrong.
    private static string Describe(Controller controller, Start start)
    {
        LoopRun run = LoopRunner.RunAll(Loop.Of(controller, start.Plant), [start.State], 1e-7, CancellationToken.None)[0];
        string numbers = string.Join(",", start.Numbers.Select(number => Invariant($"{number}")));
        return Invariant($"{numbers}: {run.Ending}, with an excess of {run.LimitExcess:P2}");
    }

    // Returns whether no run fails from a feasible start. An export that is refused claims nothing.
    private static bool Try(string name, string form, Controller controller, Start[] starts)
    {
        try
        {
            Stopwatch clock = Stopwatch.StartNew();
            using CompiledController compiled = new(controller, Forms[form]);
            double seconds = clock.Elapsed.TotalSeconds;
            Start[] failed = Failures(compiled, starts);
            Start[] lost = Feasible(compiled.Export.Controller, failed);
            string example = lost.Length == 0 ? "" : Describe(compiled.Export.Controller, lost[0]);
            int centers = compiled.Export.Controller.CenterCount;
            Measure.Row(name, form, centers, seconds, starts.Length, failed.Length - lost.Length, lost.Length, example);
            return lost.Length == 0;
        }
        catch (InvalidOperationException failure)
        {
            Measure.Row(name, form, failure.Message);
            return failure is ExportRefusedException;
        }
    }

    private int Run(ParseResult arguments)
    {
        string[] all = Directory.GetFiles(Checkout.PathOf("examples/plants"), "*.toml", SearchOption.AllDirectories);
        IEnumerable<string> names = arguments.GetValue(plants) is { Length: > 0 } given ? given : all.Order();
        Measure.Header("Plant", "Form", "Centers", "Export (s)", "Starts", "Infeasible", "Lost", "Such as");
        bool isSound = true;
        foreach (string path in names.Select(ToolSolve.ProblemPath))
        {
            string name = Path.GetFileNameWithoutExtension(path);
            try
            {
                Controller controller = ToolSolve.LoadOrSolve(path, arguments.GetValue(seed));
                Start[] starts = Draw(controller.Plant, arguments.GetValue(count));
                foreach (string form in arguments.GetRequiredValue(forms))
                {
                    isSound &= Try(name, form, controller, starts);
                }
            }
            catch (InvalidOperationException failure)
            {
                Measure.Row(name, "", failure.Message);
            }
        }

        return isSound ? 0 : 1;
    }
}
