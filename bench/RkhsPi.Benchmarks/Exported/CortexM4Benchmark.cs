using System.CommandLine;
using System.Globalization;
using RkhsPi.Export;
using RkhsPi.Feedback;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Benchmarks;

/// <summary>
/// "cortex-m4": the flash, stack and instructions of controllers in single precision on an emulated Cortex-M4F.
/// </summary>
internal sealed class CortexM4Benchmark : Command
{
    private const int StatesInDomain = 64;
    private const int StatesForFilter = 1024;
    private const int Runs = 16;
    private const int SamplesPerRun = 400;

    private readonly Argument<string[]> controllers = new("CONTROLLER")
    {
        Description = "Controller files, or examples, plants and problem files to solve.",
        DefaultValueFactory = _ => ["van-der-pol", "swing-up", "quadrotor", "gantry"],
    };

    private readonly Option<double?> maxLoss = new("--max-loss") { Description = "Export with this option." };

    public CortexM4Benchmark()
        : base("cortex-m4", "Measure exported controllers on an emulated Cortex-M4F, where each must pass its self-test.")
    {
        Add(controllers);
        Add(maxLoss);
        SetAction(Run);
    }

    private static void MeasureOne(string name, Controller controller, double? mostLoss)
    {
        using Scratch scratch = new();
        ExportOptions options = new() { Name = "target", SinglePrecision = true, MaxLoss = mostLoss };
        ExportResult export = CExporter.Export(controller, scratch.Folder, options);
        if (!export.Succeeded)
        {
            string causes = string.Join(" ", export.Verification.Failures);
            throw new InvalidOperationException($"The export of {name} was refused. {causes}");
        }

        CortexM4.RunSelfTest(scratch.Folder);
        bool steps = controller.Chain is not null;
        scratch.Write("rows.h", steps ? Steps(export.Controller) : Rows(export.Controller));
        string counter = Checkout.PathOf("bench/native/cortex_m4_cost.c");
        CortexM4.Build(scratch["cost.elf"], steps ? "-DSTEPS=1" : "-DSTEPS=0", "-I", scratch.Folder, counter, scratch["target.c"]);
        Dictionary<string, int> cost = CortexM4.Run(scratch["cost.elf"]);
        Measure.Row(
            name,
            export.Controller.Method,
            export.Controller.StateCount,
            export.Controller.CenterCount,
            FlashBytes(scratch, steps ? "target_step" : "target_control_at"),
            cost["memory bytes"],
            cost["stack bytes"],
            cost["mean instructions"],
            cost["most instructions"]);
    }

    // Uniform states give the mean. Those of the self-test take every path of a law, and so give the most. A limit filter's
    // path depends on the numbers, so it gets very many states, also from well beyond the domain.
    private static string Rows(Controller controller)
    {
        CSyntax c = new(single: true);
        int many = controller.Plant.Limits.Any ? StatesForFilter : 0;
        Probe[] probes =
        [
            .. Probe.Of(controller.Plant, new DomainSampler(controller.Plant, 0).Uniform(StatesInDomain)),
            .. Probe.Of(controller.Plant, new DomainSampler(controller.Plant, 1).Uniform(many)),
            .. Probe.Of(controller.Plant, new DomainSampler(controller.Plant, 2, extent: 3).Uniform(many)),
            .. SelfTestProbes.Of(controller, single: true),
        ];
        return string.Concat(probes.Select(probe => $"{{{c.List([.. probe.State, .. probe.Parameters])}}},\n"));
    }

    // The first samples of some runs. Each row is the readings, the parameters, and whether a run begins.
    private static string Steps(Controller controller)
    {
        CSyntax c = new(single: true);
        MachineRunner runner = new(controller, new BatchedPlant(controller.Law.Plant)) { IsSingle = true };
        List<double[]> rows = [];
        foreach (Start start in new StartSampler(controller.Plant, 0).Uniform(Runs))
        {
            MachineMotion motion = new(runner, start, seed: 0);
            for (int sample = 0; sample < SamplesPerRun; sample++)
            {
                motion.Advance();
                rows.Add([.. motion.Readings, .. start.Plant.Parameters[..runner.GivenCount], sample == 0 ? 1 : 0]);
            }
        }

        return string.Concat(rows.Select(row => $"{{{c.List(row)}}},\n"));
    }

    // The code and data that the linker keeps of a program that is only the control function.
    private static int FlashBytes(Scratch scratch, string entry)
    {
        CortexM4.Build(scratch["alone.elf"], scratch["target.c"], "-Wl,-e," + entry);
        string sizes = new Shell("arm-none-eabi-size", scratch["alone.elf"]).Run().Split('\n')[1];
        return sizes.Split('\t').Take(2).Sum(size => int.Parse(size, CultureInfo.InvariantCulture));
    }

    private void Run(ParseResult arguments)
    {
        Measure.Header(
            "Controller", "Law", "States", "Centers", "Flash (bytes)", "Memory (bytes)", "Stack (bytes)",
            "Mean instructions", "Most");
        foreach (string name in arguments.GetRequiredValue(controllers))
        {
            Controller controller = ToolSolve.LoadOrSolve(ToolSolve.ProblemPath(name), seed: 0);
            MeasureOne(Path.GetFileNameWithoutExtension(name), controller, arguments.GetValue(maxLoss));
        }
    }
}
