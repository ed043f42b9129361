namespace RkhsPi.Benchmarks;

/// <summary>Exported C at -O3 -march=native beside the library, for the same controller.</summary>
internal static class NativeComparison
{
    // The sides take turns, and each is given its best time.
    private const int Turns = 3;

    private static readonly string[] Problems =
        ["van-der-pol", "van-der-pol-limited", "duffing", "satellite", "linear-heat"];

    public static void Run()
    {
        string[] compilers = [.. new[] { "gcc", "clang" }.Where(Shell.Has)];
        if (compilers.Length == 0)
        {
            Console.WriteLine("Skipped, since there is neither gcc nor clang.");
            return;
        }

        Measure.Header("Controller", "Kernel", "Centers", "Compiler", "Library (us)", "C (us)", "Ratio");
        foreach (string name in Problems)
        {
            Compare(name, compilers);
        }
    }

    private static void Compare(string name, string[] compilers)
    {
        using Scratch scratch = new();
        string file = scratch["controller.rkhs"];
        string[] solve = name == "linear-heat" ? ["reproduce", name] : ["solve", Checkout.Example(name)];
        Measure.Tool([.. solve, "-o", file]);
        Controller controller = Controller.Load(file);
        foreach (string compiler in compilers)
        {
            using CompiledController compiled = new(controller, new ExportOptions(), compiler);
            double native = double.PositiveInfinity;
            double library = double.PositiveInfinity;
            for (int turn = 0; turn < Turns; turn++)
            {
                native = Math.Min(native, compiled.SecondsPerCall());
                library = Math.Min(library, Measure.Tool(["profile", file]).Number("medianSeconds"));
            }

            KernelProfile profile = controller.Kernel.Profile;
            Measure.Row(name, profile, controller.CenterCount, compiler, 1e6 * library, 1e6 * native, native / library);
        }
    }
}
