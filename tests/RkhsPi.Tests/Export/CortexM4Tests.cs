using RkhsPi.Feedback;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class CortexM4Tests(ITestOutputHelper output)
{
    // What docs/embedding.md allows for the compiler's own use of the stack.
    private const int CompilersStackBytes = 500;

    [Needs(CortexM4.Compiler, CortexM4.Emulator)]
    [InlineData("van-der-pol", true)]
    [InlineData("duffing", true)]
    [InlineData("van-der-pol", false)]
    public void AValueLawPassesItsSelfTest(string name, bool inSingle)
    {
        using CFolder folder = CFolder.Exported(Examples.Solved(name), new() { SinglePrecision = inSingle });
        AssertPasses(folder);
    }

    [Needs(CortexM4.Compiler, CortexM4.Emulator)]
    [InlineData(true)]
    [InlineData(false)]
    public void APolicyWithEveryFeaturePassesItsSelfTest(bool inSingle)
    {
        using CFolder folder = CFolder.Unverified(Specimens.Of(SolverMethod.Policy), inSingle);
        AssertPasses(folder);
    }

    // It has state limits, an input that is not affine, a sample time and run-time parameters.
    [Needs(CortexM4.Compiler, CortexM4.Emulator)]
    [InlineData("plants/gantry")]
    public void ASolvedPlantWithEveryFeaturePassesItsSelfTest(string name)
    {
        Controller controller = HjbSolver.Solve(Examples.Problem(name)).Controller;
        using CFolder folder = CFolder.Exported(controller, new() { SinglePrecision = true });
        Errors.AtMost(1e-5, folder.Result!.InputLoss);
        AssertPasses(folder);
    }

    [Needs(CortexM4.Compiler, CortexM4.Emulator)]
    [InlineData(SolverMethod.Value, 2, 32)]
    [InlineData(SolverMethod.Value, 20, 12)]
    [InlineData(SolverMethod.Policy, 12, 32)]
    public void TheStackKeepsToTheManualsEstimate(SolverMethod method, int n, int m)
    {
        string problem = Specimens.Integrators(n, m);
        bool isValueLaw = method == SolverMethod.Value;
        Controller controller = isValueLaw
            ? Specimens.RandomValueLaw(problem)
            : Specimens.RandomPolicy(Examples.Parse(problem));
        using CFolder folder = CFolder.Unverified(controller, single: true);

        const int GainTerms = 1;
        int f = new Features(controller.Plant).Count;
        int estimate = isValueLaw ? n * (m + 5) + m * (m + 4) : 3 * n + 5 * f + (m + 1) * (GainTerms + 4) + 24;
        int selfTestsOwn = n + m;
        int used = CortexM4.RunSelfTest(folder.Path)["stack bytes"] - sizeof(float) * selfTestsOwn;
        output.WriteLine(Invariant($"{used} bytes, of which {sizeof(float) * estimate} are the work array"));
        Assert.InRange(used, sizeof(float) * estimate / 2, sizeof(float) * estimate + CompilersStackBytes);
    }

    private static void AssertPasses(CFolder folder)
    {
        Assert.Equal(0, CortexM4.RunSelfTest(folder.Path)["failures"]);

        // This processor does doubles in library calls, so their symbols show any use.
        string symbols = new Shell("arm-none-eabi-nm", folder["selftest.elf"]).Run();
        Assert.Equal(!folder.IsSingle, symbols.Contains("__aeabi_d") || symbols.Contains("__aeabi_f2d"));
        Assert.DoesNotContain("malloc", symbols);
    }
}
