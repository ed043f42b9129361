using RkhsPi.Simulations;

namespace RkhsPi.Tests;

public class ExportedChainTests
{
    private const string Driver = """
        #include <stdio.h>

        #include "target.h"

        int main(void)
        {
            target_memory memory;
            REAL y[TARGET_READINGS], u[TARGET_INPUTS], x[TARGET_STATES], q[TARGET_UNCERTAIN + 1] = {0};
            double number;
            target_reset(&memory);
            for (int s = 0; scanf("%lf", &number) == 1; s = (s + 1) % TARGET_READINGS) {
                y[s] = (REAL)number;
                if (s == TARGET_READINGS - 1) {
                    const int status = target_step(&memory, y, 0, u);
                    target_estimate(&memory, x, q);
                    printf("%d,%.17g,%.17g,%.17g\n", status, (double)u[0], (double)x[1], (double)q[0]);
                }
            }

            return target_selftest();
        }

        """;

    private const string Cart = """
        states = ["x", "v"]
        inputs = ["u"]
        sample_time = 0.1
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1], v = [-1, 1] }

        """;

    private static readonly Dictionary<string, string> Problems = new()
    {
        ["every key"] = Specimens.EveryMachineKey,
        ["no key"] = Cart + "dynamics = { x = 'v', v = 'u' }",
        ["delay alone"] = Cart + "delay = 0.3\ndynamics = { x = 'v', v = 'u - sin(x)' }",
        ["every form"] = Cart + """
            sensors = { x = 0.001 }
            next = { x = "x + 0.1*v", v = "v + 0.1*(a - interp(x, [-1, 0.2, 1], [-1, 0.2, 2]))" }
            equations = { a = "a + a^3 = u - if(x > 0.3, sqrt(x - 0.2), 0)" }
            limits = { u = [-2, 2], v = [-1.1, 1.1] }
            rate_limits = { u = [-9, 9] }
            """,
    };

    // The readings come from a run, with a gap and then a jump that loses the estimate.
    [Needs("cc")]
    [InlineData("every key", false, 1e-7)]
    [InlineData("every key", true, 2e-2)]
    [InlineData("no key", false, 1e-12)]
    [InlineData("delay alone", false, 1e-12)]
    [InlineData("every form", false, 1e-7)]
    public void AStepMatchesTheLibrary(string name, bool inSingle, double bound)
    {
        ControlProblem problem = Examples.Parse(Problems[name]);
        Controller controller = problem.NeedsChain ? Specimens.ChainedLqr(problem) : Specimens.FilteredLqr(problem);
        double[][] readings = Readings(controller);
        RunningController running = controller.Start();
        double[] Step(double[] reading)
        {
            double[] input = new double[controller.InputCount];
            ControlStatus status = running.Step(reading, input);
            return [(int)status, input[0], running.State[1], running.UncertainParameters is [double first] ? first : 0];
        }

        double[][] expected = [.. readings.Select(Step)];
        using CFolder folder = CFolder.Unverified(controller, inSingle);
        string[] flags = ["-DRKHSPI_NO_MAIN", "-DREAL=" + (inSingle ? "float" : "double"), "-o", folder["driver"]];
        folder.Write("driver.c", Driver);
        CProgram.Compiler(CProgram.Sanitized, [.. flags, .. folder.Sources, "-lm"]).Run();
        Shell driver = new(folder["driver"])
        {
            Input = string.Join(' ', readings.SelectMany(row => row).Select(number => Invariant($"{number:R}"))),
            Environment = new() { ["ASAN_OPTIONS"] = "detect_leaks=0" },
        };
        double[][] actual = Examples.Rows(driver.Run().Split('\n', StringSplitOptions.RemoveEmptyEntries));

        Assert.Equal(problem.NeedsEstimator, expected.Any(row => row[0] == (int)ControlStatus.EstimateLost));
        Assert.Equal(expected.Select(row => row[0]), actual.Select(row => row[0]));
        Errors.AtMost(bound, Errors.Relative(expected.SelectMany(row => row[1..]), actual.SelectMany(row => row[1..])));
    }

    [Fact]
    public void TheHeaderListsTheReadingsTheLimitsAndTheSetpoint()
    {
        using CFolder folder = CFolder.Unverified(Specimens.ChainedLqr(Examples.Parse(Specimens.EveryMachineKey)));
        string header = File.ReadAllText(folder["target.h"]);
        Assert.Contains("x[0]  theta, from -1 to 1, set-point 0.25\n", header);
        Assert.Contains("y[0]  theta, with noise of 0.001\n", header);
        Assert.Contains("q[0]  load, from 0.2 to 1", header);
        Assert.Contains("u[1]  w, from 0 to 3", header);
        Assert.Contains("#define TARGET_PARAMETERS 1\n", header);
        Assert.Contains("int target_step(target_memory *m, const double *y, const double *p, double *u);", header);
    }

    private static double[][] Readings(Controller controller)
    {
        MachineRunner runner = new(controller, new BatchedPlant(controller.Law.Plant));
        MachineMotion motion = new(runner, new Start(controller.Plant, [.. controller.Plant.Setpoint.Select(at => at + 0.5)]), seed: 0);
        double[] Next(int sample)
        {
            motion.Advance();
            double fault = sample == 20 ? double.NaN : sample >= 40 ? 0.3 : 0;
            return [motion.Readings[0] + fault, .. motion.Readings[1..]];
        }

        return [.. Enumerable.Range(0, 50).Select(Next)];
    }
}
