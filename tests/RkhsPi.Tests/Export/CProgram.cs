using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>An exported controller, compiled strictly into a program that answers probes.</summary>
internal sealed class CProgram
{
    /// <summary>The default build, which stops at any bad access or undefined operation.</summary>
    public const string Sanitized = "cc -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all";

    private const string Driver = """
        #include <stdio.h>

        #include "target.h"

        static int read_numbers(int count, REAL *numbers)
        {
            for (int k = 0; k < count; k++) {
                double number;
                if (scanf("%lf", &number) != 1) {
                    return 0;
                }

                numbers[k] = (REAL)number;
            }

            return 1;
        }

        static void print_numbers(int count, const REAL *numbers)
        {
            for (int k = 0; k < count; k++) {
                printf(",%.17g", (double)numbers[k]);
            }
        }

        /* The status and the input are those of the function that a loop calls. */
        int main(void)
        {
            REAL x[TARGET_STATES], p[TARGET_PARAMETERS + 1], u[TARGET_INPUTS], gradient[TARGET_STATES], value;
            while (read_numbers(TARGET_STATES, x) && read_numbers(TARGET_PARAMETERS, p)) {
                target_evaluate_at(x, p, u, &value, gradient);
                printf("%d", target_control_at(x, p, u));
                print_numbers(1, &value);
                print_numbers(TARGET_INPUTS, u);
                print_numbers(TARGET_STATES, gradient);
                printf("\n");
            }

            return target_selftest();
        }

        """;

    // Multiples of the domain, from inside it to where only a scaled-down distance is finite.
    private static readonly double[] Extents = [1, 1.2, 2, 30, 1e200];

    private readonly CFolder folder;

    /// <param name="folder">The export.</param>
    /// <param name="build">The compiler and its flags.</param>
    /// <param name="extraSource">The functions that a model of delegates needs.</param>
    public CProgram(CFolder folder, string build = Sanitized, string extraSource = "")
    {
        this.folder = folder;
        folder.Write("driver.c", Driver + extraSource);
        string real = folder.IsSingle ? "float" : "double";
        Compiler(build, ["-DRKHSPI_NO_MAIN", "-DREAL=" + real, .. folder.Sources, "-o", folder["driver"], "-lm"]).Run();
    }

    /// <summary>A strict run of a compiler, given with its flags.</summary>
    public static Shell Compiler(string build, params string[] arguments)
    {
        string[] words = build.Split(' ');
        return new Shell(words[0], [.. CFolder.Strict, .. words[1..], .. arguments]);
    }

    /// <summary>The answer and the gradient at each probe. The self-test must pass too.</summary>
    public (Answer Answer, double[] Gradient)[] Ask(Probe[] probes)
    {
        IEnumerable<double> numbers = probes.SelectMany(probe => probe.State.Concat(probe.Parameters));
        Shell driver = new(folder["driver"])
        {
            Input = string.Join(' ', numbers.Select(number => Invariant($"{number:R}"))),
            Environment = new() { ["ASAN_OPTIONS"] = "detect_leaks=0" },
        };
        string printed = driver.Run().Replace("-nan", "NaN").Replace("nan", "NaN");
        string[] lines = printed.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        return [.. Examples.Rows(lines).Zip(probes, (row, probe) => Split(row, probe.State.Length))];
    }

    /// <summary>
    /// Compares with the library in, near and far outside the domain, and at states that are not finite.
    /// </summary>
    public void AssertMatches(Controller controller, double bound = 1e-6)
    {
        foreach (double extent in folder.IsSingle ? Extents[..^1] : Extents)
        {
            Probe[] probes = Probe.Of(controller.Plant, new DomainSampler(controller.Plant, 7, extent).Uniform(200));
            probes[0].State[0] = double.NaN;
            probes[1].State[^1] = double.NegativeInfinity;
            if (controller.Plant.Parameters.Length > 0)
            {
                probes[2] = probes[2] with { Parameters = [double.NaN, .. probes[2].Parameters[1..]] };
                probes[3] = probes[3] with { Parameters = [.. probes[3].Parameters[..^1], double.PositiveInfinity] };
            }

            AssertMatches(controller, probes, bound);
        }
    }

    private static (Answer, double[]) Split(double[] row, int states) =>
        (new Answer((ControlStatus)row[0], row[1], row[2..^states]), row[^states..]);

    private static double[] Gradient(Controller controller, Probe probe)
    {
        double[] gradient = new double[controller.StateCount];
        controller.EvaluateAt(probe.State, probe.Parameters, new double[controller.InputCount], gradient, out _);
        return gradient;
    }

    private void AssertMatches(Controller controller, Probe[] probes, double bound)
    {
        Answer[] expected = [.. probes.Select(probe => probe.Ask(controller))];
        (Answer Answer, double[] Gradient)[] found = Ask(probes);
        Answer[] actual = [.. found.Select(pair => pair.Answer)];
        Assert.Equal(expected.Select(answer => answer.Status), actual.Select(answer => answer.Status));
        for (int j = 0; j < controller.InputCount; j++)
        {
            // An input without a limit can be so large that its square overflows.
            double unit = Math.Max(1, expected.Max(answer => Math.Abs(answer.Input[j])));
            double Scaled(Answer answer) => answer.Input[j] / unit;
            Errors.AtMost(bound, Errors.Relative(expected.Select(Scaled), actual.Select(Scaled)));
        }

        // The first two states are not finite. The cube root keeps the squares of huge values finite.
        Assert.All(found[..2], pair => Assert.True(double.IsNaN(pair.Answer.Value) && pair.Gradient.All(double.IsNaN)));
        static double Size(Answer answer) => Math.Cbrt(answer.Value);
        Errors.AtMost(bound, Errors.Relative(expected[2..].Select(Size), actual[2..].Select(Size)));
        IEnumerable<double> gradients = probes[2..].SelectMany(probe => Gradient(controller, probe));
        Errors.AtMost(bound, Errors.Relative(gradients, found[2..].SelectMany(pair => pair.Gradient)));
    }
}
