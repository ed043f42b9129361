using System.Text.RegularExpressions;
using RkhsPi.Export;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>Under any compiler and flags, exported C is right or stops the build with a message.</summary>
public class PortabilityTests
{
    // Enough of a C library to parse an export. As in Microsoft's, NAN and INFINITY are not constants.
    private const string ForeignMath = """
        float not_a_constant(void);
        #define NAN not_a_constant()
        #define INFINITY not_a_constant()
        #define ONE(name) double name(double); float name##f(float);
        #define TWO(name) double name(double, double); float name##f(float, float);
        ONE(fabs) ONE(exp) ONE(log) ONE(sqrt) ONE(sin) ONE(cos) ONE(tan) ONE(asin) ONE(acos) ONE(atan)
        ONE(sinh) ONE(cosh) ONE(tanh) TWO(fmod) TWO(pow) TWO(atan2)

        """;

    private const string Avr = "--target=avr -mmcu=atmega2560 -Wno-avr-rtlib-linking-quirks";

    private static readonly SolverMethod[] Methods = Enum.GetValues<SolverMethod>();

    [Needs("gcc", "clang")]
    [InlineData("gcc -O3 -march=native", false)]
    [InlineData("gcc -O2 -march=native -fsingle-precision-constant", true)]
    [InlineData("gcc -O1 -DRKHSPI_NO_VECTORS -funsafe-math-optimizations", false)]
    [InlineData("clang -O3 -march=native -fno-honor-nans -funsafe-math-optimizations", false)]
    [InlineData("clang -O2 -fno-honor-nans -funsafe-math-optimizations", true)]
    [InlineData("clang -O2 -DRKHSPI_NO_VECTORS -fno-honor-infinities", false)]
    public void FlagsThatCompileGiveTheLibrarysResults(string build, bool inSingle)
    {
        foreach (Controller controller in Methods.Select(Specimens.Of))
        {
            using CFolder folder = CFolder.Unverified(controller, inSingle);
            new CProgram(folder, build).AssertMatches(controller, inSingle ? 1e-5 : 1e-12);
        }
    }

    [Needs("gcc", "clang")]
    [InlineData("gcc -fsingle-precision-constant", "without_fsingle_precision_constant")]
    [InlineData("gcc -fsingle-precision-constant -DRKHSPI_LINKED", "without_fsingle_precision_constant")]
    [InlineData("gcc -ffast-math", "Fast math")]
    [InlineData("gcc -ffinite-math-only", "Fast math")]
    [InlineData("clang -fno-honor-nans -fno-honor-infinities", "Fast math")]
    [InlineData("clang " + Avr + " -ffreestanding", "export it with --float")]
    public void FlagsThatWouldSpoilTheResultsStopTheBuild(string build, string message)
    {
        foreach (Controller controller in Methods.Select(Specimens.Of))
        {
            using CFolder folder = CFolder.Unverified(controller);
            (int exit, _, string error) = ParseWithForeignLibrary(folder, build).Try();
            Assert.NotEqual(0, exit);
            Assert.Contains(message, error);
        }
    }

    // AVR has an int of 16 bits and a double of 32. Microsoft's compiler knows no restrict unless it is asked for C11.
    [Needs("clang")]
    [InlineData(Avr, true)]
    [InlineData("--target=x86_64-pc-windows-msvc -Drestrict=@", true)]
    [InlineData("--target=x86_64-pc-windows-msvc -Drestrict=@", false)]
    [InlineData("--target=aarch64-none-elf", false)]
    public void OtherTargetsAcceptTheCode(string flags, bool inSingle)
    {
        foreach (Controller controller in Methods.Select(Specimens.Of))
        {
            using CFolder folder = CFolder.Unverified(controller, inSingle);
            string build = "clang -ffreestanding -Wconversion " + flags;
            (int exit, _, string error) = ParseWithForeignLibrary(folder, build).Try();
            Assert.True(exit == 0, error);
        }
    }

    [Needs("cc")]
    [InlineData(SolverMethod.Value, 0.7, -0.3)]
    [InlineData(SolverMethod.Policy, 0.9, -1.1)]
    public void SinglePrecisionNeverExceedsALimitThatItCannotHold(SolverMethod method, double upper, double lower)
    {
        Controller controller = Specimens.Of(method);
        using CFolder folder = CFolder.Unverified(controller, single: true);
        Probe[] probes = Probe.Of(controller.Plant, new Random(1).Numbers(600).Select(x => 3 * x));
        double[] inputs = [.. new CProgram(folder).Ask(probes).Select(pair => pair.Answer.Input[0])];
        Assert.InRange(inputs.Max(), upper - 1e-6, upper);
        Assert.InRange(inputs.Min(), lower, lower + 1e-6);
    }

    [Needs("cc")]
    [InlineData(SolverMethod.Value, false)]
    [InlineData(SolverMethod.Policy, true)]
    public void TheRuntimeAsALibraryGivesTheSameResults(SolverMethod method, bool inSingle)
    {
        Controller controller = Specimens.Of(method);
        using CFolder folder = CFolder.Unverified(controller, inSingle);
        File.Copy(Checkout.PathOf("native/src/rkhspi.c"), folder["rkhspi.c"]);
        string build = CProgram.Sanitized + " -DRKHSPI_LINKED" + (inSingle ? " -DRKHSPI_SINGLE" : "");
        new CProgram(folder, build).AssertMatches(controller, inSingle ? 1e-5 : 1e-12);
    }

    // Exporting into a folder replaces the runtime's headers under the controllers that are already there.
    [Needs("cc")]
    [InlineData(false)]
    [InlineData(true)]
    public void AnExportOfRelease1RunsOnThisRuntime(bool linked)
    {
        using CFolder folder = CFolder.Unverified(Specimens.Of(SolverMethod.Policy));
        string[] runtime = linked ? ["-DRKHSPI_LINKED", Checkout.PathOf("native/src/rkhspi.c")] : [];
        string[] sources = Directory.GetFiles(Examples.Data("ExportOfRelease1"), "*.c");
        CProgram.Compiler("cc -O1", ["-I", folder.Path, .. runtime, .. sources, "-o", folder["old"], "-lm"]).Run();
        Assert.Contains(" 0 failed", new Shell(folder["old"]).Run());
    }

    [Needs("cc", "c++")]
    [InlineData("*/ #error \\\n??/ \"θ\" %s\0 /*")]
    public void TwoControllersOfEitherPrecisionLinkIntoACppProgramWhateverTheirTitle(string title)
    {
        using Scratch scratch = new();
        ControlProblem plain = Models.VanDerPol();
        ControlProblem titled = new()
        {
            Name = title,
            StateNames = [title, "int"],
            InputNames = ["\\"],
            Domain = plain.Domain,
            Drift = plain.Drift,
            InputMatrix = plain.InputMatrix,
            StateCost = plain.StateCost,
            InputWeight = plain.InputWeight,
        };
        CExporter.Export(HjbSolver.Solve(titled).Controller, scratch["a"], new() { Name = "first" });
        CExporter.Export(Examples.Solved("van-der-pol"), scratch["b"], new() { Name = "second", SinglePrecision = true });
        CProgram.Compiler("cc", "-c", scratch["a/first.c"], "-o", scratch["first.o"]).Run();
        const string WithNoDoubles = "cc -O3 -Wdouble-promotion -Wconversion";
        CProgram.Compiler(WithNoDoubles, "-c", scratch["b/second.c"], "-o", scratch["second.o"]).Run();
        string main = scratch.Write("main.cpp", """
            #include "a/first.h"
            #include "b/second.h"

            void first_input_matrix(const double *, double *g) { g[1] = 1; }

            int main()
            {
                double x[] = {0.5, 0.25}, u;
                float y[] = {0.5f, 0.25f}, w;
                const bool are_ok = first_control(x, &u) == FIRST_OK && second_control(y, &w) == SECOND_OK;
                return are_ok && u < -0.5 && (u - w) * (u - w) < 1e-6 ? 0 : 1;
            }
            """);
        string[] objects = [scratch["first.o"], scratch["second.o"]];
        new Shell("c++", ["-Wall", "-Wextra", "-Werror", main, .. objects, "-o", scratch["both"]]).Run();
        Assert.Equal(0, new Shell(scratch["both"]).Try().Exit);
    }

    // The compiler says which headers an export and an ordinary program reach, and which macros they define.
    [Needs("gcc", "clang", "arm-none-eabi-gcc")]
    [InlineData("gcc -march=native")]
    [InlineData("clang -march=native")]
    [InlineData("arm-none-eabi-gcc")]
    public void NoUsableNameHidesAHeaderOrRedefinesAMacroOfTheSystem(string build)
    {
        using CFolder folder = CFolder.Unverified(Specimens.Of(SolverMethod.Value));
        string[] headers = ["target.c", "stdio.h", "stdlib.h", "string.h", "time.h", "signal.h", "unistd.h", "fcntl.h"];
        string program = folder.Write("program.c", string.Concat(headers.Select(header => $"#include \"{header}\"\n")));
        string listing = CProgram.Compiler(build, "-std=gnu17", "-E", "-dD", "-dI", program).Run();

        IEnumerable<string> Names(string pattern) =>
            Regex.Matches(listing, pattern, RegexOptions.Multiline).Select(match => match.Groups[1].Value);

        string[] clashes =
        [
            .. Names(@"^#include <([a-zA-Z]\w*)\.h>"),
            .. Names(@"^#define ([A-Z]\w*)_OK "),
        ];
        Assert.Contains("X", clashes);
        Assert.Equal(["TARGET"], clashes.Where(name => CName.Fault(name) is null).Distinct());
    }

    private static Shell ParseWithForeignLibrary(CFolder folder, string build)
    {
        string library = Directory.CreateDirectory(folder["library"]).FullName;
        folder.Write("library/math.h", ForeignMath);
        return CProgram.Compiler(build, ["-fsyntax-only", "-DRKHSPI_NO_MAIN", "-isystem", library, .. folder.Sources]);
    }
}
