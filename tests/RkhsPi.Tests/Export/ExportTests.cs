using RkhsPi.Analysis;
using RkhsPi.Export;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class ExportTests(ITestOutputHelper output)
{
    private const string Functions = """
        states = ["x", "y"]
        inputs = ["u", "w"]
        periodic = ["x"]
        [dynamics]
        x = "y - sin(x) + u*(2 + sin(x)*tan(y/9) + asin(y/9) - acos(y/9)/9 + atan2(y, 2)/(2 + cos(x)))/2 + w*min(y, 5)*max(x, -5)/9"
        y = "-y + w*(sqrt(3 - y) + log(5 + y)*exp(-abs(y - 3)) + sinh(y)/cosh(y)*tanh(y)*atan(y)/9 + (2 + cos(x))^(y/9))/3"
        [cost]
        Q = 1
        R = [[0.5, 0.4], [0.4, 0.5]]
        [domain]
        x = [-1, 1]
        y = [-1, 1]
        [limits]
        u = [-0.3, 0.7]
        w = [-0.9, inf]
        """;

    public static IEnumerable<object[]> ProblemsAndKernels => Examples.Targets.Keys.SelectMany(name => Enum.GetValues<KernelProfile>().Select(profile => new object[] { name, profile }));

    [Needs("cc")]
    [MemberData(nameof(ProblemsAndKernels))]
    public void EveryExampleMatchesTheLibraryWithEveryKernel(string name, KernelProfile profile)
    {
        // A small budget keeps this quick, but is not enough for every pair.
        Controller? Solve(int? budget) => HjbSolver.Solve(Examples.Problem(name), new() { Profile = profile, MaxCenters = budget }) is { Succeeded: true } solution ? solution.Controller : null;
        AssertMatches(Examples.Solved(name).Kernel.Profile == profile ? Examples.Solved(name) : Solve(120) ?? Solve(null)!);
    }

    [Needs("cc")]
    [InlineData(0)]
    [InlineData(3)]
    public void EveryFunctionWrappingAndCoupledLimitsMatch(int degree) => AssertMatches(HjbSolver.Solve(Examples.Parse(Functions), new() { Degree = degree, MaxCenters = 150 }).Controller);

    [Needs("cc")]
    [InlineData("void target_input_matrix(const double *x, double *g) { (void)x; g[1] = 1; }\n", true)]
    [InlineData("void target_input_matrix(const double *x, double *g) { (void)x; g[1] = 1.001; }\n", false)]
    public void ForDelegatesTheCallerSuppliesGAndTheSelfTestChecksIt(string source, bool right)
    {
        using CProgram program = new(HjbSolver.Solve(Models.VanDerPol()).Controller, null, source);
        Assert.Equal(right, Record.Exception(() => program.Evaluate([])) is null);
    }

    [Needs("cc")]
    [InlineData("van-der-pol")]
    [InlineData("duffing")]
    [InlineData("levitation")]
    public void SinglePrecisionStaysNearTheReferenceAndReportsItsLoss(string name)
    {
        using CProgram program = new(Examples.Solved(name), new() { SinglePrecision = true });
        (double[][] rows, int n) = (Examples.Reference(name), program.Result.Controller.StateCount);
        (double[] expected, double[] actual) = ([.. rows.SelectMany(row => row[(n + 1)..])], [.. program.Evaluate(rows.Select(row => row[..n])).SelectMany(row => row[2..])]);
        double[] holding = [.. rows.SelectMany(_ => program.Result.Controller.HoldingInput.ToArray())];
        double error = Errors.Relative(expected.Zip(holding, (u, at) => u - at), actual.Zip(holding, (u, at) => u - at));
        output.WriteLine(Invariant($"Error {error:E1}, reported {program.Result.InputLoss:E1}, {program.Result.Controller.CenterCount} centers"));
        Errors.AtMost(1e-3, error);
        Assert.InRange(program.Result.InputLoss, error / 4, error * 10);
    }

    [Needs("cc")]
    [InlineData(0.7, -0.3)]
    public void SinglePrecisionNeverExceedsALimitThatItCannotHold(double upper, double lower)
    {
        using CProgram program = new(HjbSolver.Solve(Examples.Parse(Functions), new() { MaxCenters = 100 }).Controller, new() { SinglePrecision = true });
        double[] inputs = [.. program.Evaluate(new Random(1).Numbers(400).Select(x => 3 * x).Chunk(2)).Select(row => row[2])];
        Assert.InRange(inputs.Max(), upper - 1e-6, upper);
        Assert.InRange(inputs.Min(), lower, lower + 1e-6);
    }

    [Needs("cc", "c++")]
    [InlineData("*/ #error \\\n??/ \"θ\" %s\0 /*")]
    public void TwoControllersOfEitherPrecisionLinkIntoACppProgramWhateverTheirTitle(string title)
    {
        using Scratch scratch = new();
        ControlProblem plain = Models.VanDerPol();
        Controller titled = HjbSolver.Solve(new()
        {
            Name = title,
            StateNames = [title, "int"],
            InputNames = ["\\"],
            Domain = plain.Domain,
            Drift = plain.Drift,
            InputMatrix = plain.InputMatrix,
            StateCost = plain.StateCost,
            InputWeight = plain.InputWeight,
        }).Controller;
        CExporter.Export(titled, scratch["a"], new() { Name = "first" });
        CExporter.Export(Examples.Solved("van-der-pol"), scratch["b"], new() { Name = "second", SinglePrecision = true });
        CProgram.Compile("-c", scratch["a/first.c"], "-o", scratch["first.o"]);
        CProgram.Compile("-c", scratch["b/second.c"], "-Wdouble-promotion", "-Wconversion", "-O3", "-o", scratch["second.o"]);
        string main = scratch.Write("main.cpp", """
            #include "a/first.h"
            #include "b/second.h"
            void first_input_matrix(const double *, double *g) { g[1] = 1; }
            int main()
            {
                double x[] = {0.5, 0.25}, u;
                float y[] = {0.5f, 0.25f}, w;
                return first_control(x, &u) + second_control(y, &w) + !(u < -0.5 && (u - w) * (u - w) < 1e-6);
            }
            """);
        new Shell("c++", "-Wall", "-Wextra", "-Werror", main, scratch["first.o"], scratch["second.o"], "-o", scratch["both"]).Run();
        Assert.Equal(0, new Shell(scratch["both"]).Try().Exit);
        Assert.Equal(File.ReadAllText(Checkout.PathOf("native/src/rkhspi_law.h")), File.ReadAllText(scratch["a/rkhspi_law.h"]));
    }

    [Needs("arm-none-eabi-gcc", "qemu-system-arm")]
    [InlineData("van-der-pol", true)]
    [InlineData("duffing", true)]
    [InlineData("van-der-pol", false)]
    public void ACortexM4PassesTheSelfTest(string name, bool inSingle)
    {
        using Scratch scratch = new();
        ExportResult result = CExporter.Export(Examples.Solved(name), scratch.Folder, new() { Name = "target", SinglePrecision = inSingle });
        string[] flags = [.. CProgram.Strict, "-Os", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16", "-DRKHSPI_NO_MAIN", "-I", scratch.Folder, "-nostartfiles", "--specs=nano.specs"];
        string[] link = ["-T", Checkout.PathOf("native/cortex-m4/mps2.ld"), "-lm", "-Wl,--gc-sections"];
        new Shell("arm-none-eabi-gcc", [.. flags, Checkout.PathOf("native/cortex-m4/startup.c"), .. Directory.GetFiles(scratch.Folder, "*.c"), .. link, "-o", scratch["test.elf"]]).Run();
        new Shell("arm-none-eabi-gcc", [.. flags, scratch["target.c"], .. link, "-Wl,-e,target_control", "-o", scratch["alone.elf"]]).Run();
        (int exit, _, string log) = new Shell("qemu-system-arm", "-M", "mps2-an386", "-display", "none", "-nic", "none", "-semihosting", "-kernel", scratch["test.elf"]).Try();
        output.WriteLine(Invariant($"{result.Controller.CenterCount} centers, {result.TableBytes} bytes of tables\n{log}{new Shell("arm-none-eabi-size", scratch["alone.elf"]).Run()}"));
        Assert.Contains("failures: 0\n", log);
        Assert.Equal(0, exit);

        // This processor does doubles in library calls, so their symbols show any use.
        string symbols = new Shell("arm-none-eabi-nm", scratch["test.elf"]).Run();
        Assert.Equal(!inSingle, symbols.Contains("__aeabi_d") || symbols.Contains("__aeabi_f2d"));
        Assert.DoesNotContain("malloc", symbols);
    }

    [Fact]
    public void ABudgetIsKeptAndItsLossIsMeasured()
    {
        using Scratch scratch = new();
        Controller original = Examples.Solved("van-der-pol-wide");
        ExportResult small = CExporter.Export(original, scratch["small"], new() { MaxCenters = 24 }), whole = CExporter.Export(original, scratch["whole"]);
        double error = Examples.Error(small.Controller, "van-der-pol-wide").Input;
        Assert.Equal((true, 24, 8 * (24 * 5 + 27)), (small.Succeeded, small.Controller.CenterCount, small.TableBytes));
        Assert.InRange(small.InputLoss, error / 3, error * 3);
        Assert.Equal((0, 0), (whole.ValueLoss, whole.InputLoss));
    }

    [Fact]
    public void WhatFailsItsVerificationIsNotWritten()
    {
        using Scratch scratch = new();
        Assert.False(CExporter.Export(Examples.Solved("van-der-pol").Perturbed(1e-3), scratch["a"]).Succeeded);
        Assert.False(CExporter.Export(Examples.Solved("van-der-pol-limited"), scratch["b"], new() { MaxCenters = 2 }).Succeeded);
        ControlProblem farOff = Examples.Parse("states = ['x']\ninputs = ['u']\ndynamics.x = 'u'\nsetpoint.x = 1e7\ncost = { Q = 1, R = 1 }\ndomain.x = [9999999, 10000001]");
        Assert.Contains("Rounding", CExporter.Export(HjbSolver.Solve(farOff).Controller, scratch["c"], new() { SinglePrecision = true }).Verification.Failures.Single());
        Assert.Empty(Directory.GetFileSystemEntries(scratch.Folder));
    }

    [Theory]
    [InlineData("")]
    [InlineData("2fast")]
    [InlineData("a-b")]
    [InlineData("../up")]
    [InlineData("θ")]
    [InlineData("math")]
    [InlineData("RkhsPi")]
    public void ANameThatWouldBreakTheCIsRefusedAndOneThatWorksIsOffered(string name)
    {
        using Scratch scratch = new();
        Assert.Contains($"'{CSyntax.NameFrom(name)}' would do", Assert.Throws<ArgumentException>(() => CExporter.Export(Examples.Solved("toy"), scratch.Folder, new() { Name = name })).Message);
        Assert.True(CSyntax.IsName(CSyntax.NameFrom(name)));
    }

    private void AssertMatches(Controller controller)
    {
        using CProgram program = new(controller);
        int n = controller.StateCount;
        foreach (double extent in new[] { 1, 1.2, 2, 30, 1e200 })
        {
            double[][] states = [.. new DomainSampler(controller.Plant, 7, extent).Uniform(200).Chunk(n)];
            (states[0][0], states[1][n - 1]) = (double.NaN, double.NegativeInfinity);
            double[][] rows = program.Evaluate(states);
            double error = Errors.Relative(states.SelectMany(x => controller.At(x).Input), rows.SelectMany(row => row[2..]));
            output.WriteLine(Invariant($"Input error {error:E1}"));
            Assert.Equal(states.Select(x => (double)controller.At(x).Status), rows.Select(row => row[0]));
            Errors.AtMost(1e-6, error);
            Errors.AtMost(1e-6, Errors.Relative(states[2..].Select(x => Math.Cbrt(controller.At(x).Value)), rows[2..].Select(row => Math.Cbrt(row[1]))));
        }
    }
}
