namespace RkhsPi.Tests;

/// <summary>An exported controller, compiled strictly and under the sanitizers.</summary>
internal sealed class CProgram : IDisposable
{
    private const string Driver = """
        #include <stdio.h>
        #include "target.h"

        int main(void)
        {
            REAL x[TARGET_STATES], u[TARGET_INPUTS], gradient[TARGET_STATES], value;
            double number;
            for (int k = 0; scanf("%lf", &number) == 1; k++) {
                x[k % TARGET_STATES] = (REAL)number;
                if (k % TARGET_STATES == TARGET_STATES - 1) {
                    const int status = target_evaluate(x, u, &value, gradient);
                    printf("%d,%.17g", status, status == TARGET_STATE_NOT_FINITE ? 0 : value);
                    for (int j = 0; j < TARGET_INPUTS; j++) {
                        printf(",%.17g", u[j]);
                    }
                    printf("\n");
                }
            }
            return target_selftest();
        }

        """;

    private readonly Scratch scratch = new();

    public CProgram(Controller controller, ExportOptions? options = null, string extraSource = "")
    {
        Result = CExporter.Export(controller, scratch.Folder, (options ?? new()) with { Name = "target" });
        Assert.Empty(Result.Verification.Failures);
        scratch.Write("driver.c", Driver + extraSource);
        string real = options?.SinglePrecision == true ? "float" : "double";
        Compile(["-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all", "-DRKHSPI_NO_MAIN", "-DREAL=" + real, .. Directory.GetFiles(scratch.Folder, "*.c"), "-o", scratch["driver"]]);
    }

    public static string[] Strict => ["-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror"];

    public ExportResult Result { get; }

    public static void Compile(params string[] arguments) => new Shell("cc", [.. Strict, .. arguments, "-lm"]).Run();

    /// <summary>The status, value and inputs at each state. The self-test must pass too.</summary>
    public double[][] Evaluate(IEnumerable<double[]> states) => Examples.Rows(new Shell(scratch["driver"])
    {
        Input = string.Join(' ', states.SelectMany(state => state).Select(x => Invariant($"{x:R}"))),
        Environment = new() { ["ASAN_OPTIONS"] = "detect_leaks=0" },
    }.Run().Split('\n', StringSplitOptions.RemoveEmptyEntries));

    public void Dispose() => scratch.Dispose();
}
