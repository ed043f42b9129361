using System.Globalization;

namespace RkhsPi.Benchmarks;

/// <summary>Exported C at -O3 -march=native beside the library, for the same controller.</summary>
internal static class NativeComparison
{
    public static void Run()
    {
        if (!Shell.Has("cc"))
        {
            Console.WriteLine("Skipped, since there is no C compiler named cc.");
            return;
        }

        Measure.Header("Controller", "Kernel", "Centers", "Library (us)", "C (us)", "Ratio");
        foreach (string name in new[] { "van-der-pol", "van-der-pol-limited", "duffing", "satellite", "linear-heat" })
        {
            using Scratch scratch = new();
            string file = scratch["controller"];
            Measure.Tool(name == "linear-heat" ? ["reproduce", name, "-o", file] : ["solve", Checkout.Example(name), "-o", file]);
            Controller controller = Controller.Load(file);
            CExporter.Export(controller, scratch.Folder, new() { Name = "timed" });
            new Shell("cc", "-std=c99", "-O3", "-march=native", "-Wall", "-Wextra", "-Werror", "-I", scratch.Folder, scratch["timed.c"], Checkout.PathOf("bench/native/time_controller.c"), "-lm", "-o", scratch["timed"]).Run();
            Shell timed = new(scratch["timed"]) { Input = string.Join('\n', controller.Problem.Domain.Sample(256, new Random(0)).Select(x => Invariant($"{x:R}"))) };
            double native = Enumerable.Range(0, 3).Min(_ => double.Parse(timed.Run(), CultureInfo.InvariantCulture));
            double library = Enumerable.Range(0, 3).Min(_ => Measure.Tool(["profile", file]).Number("medianSeconds"));
            Measure.Row(name, controller.Kernel.Profile, controller.CenterCount, 1e6 * library, 1e6 * native, native / library);
        }
    }
}
