using System.Globalization;

namespace RkhsPi.Tests;

/// <summary>Builds bare programs for a Cortex-M4F, and runs them under QEMU.</summary>
internal static class CortexM4
{
    public const string Compiler = "arm-none-eabi-gcc";
    public const string Emulator = "qemu-system-arm";

    private static readonly string[] Flags =
    [
        "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-DRKHSPI_NO_MAIN",
        "-Os", "-mcpu=cortex-m4", "-mthumb", "-mfloat-abi=hard", "-mfpu=fpv4-sp-d16",
        "-ffunction-sections", "-fdata-sections", "-Wl,--gc-sections", "-nostartfiles", "--specs=nano.specs",
        "-I", Checkout.PathOf("native/cortex-m4"), "-T", Checkout.PathOf("native/cortex-m4/mps2.ld"),
    ];

    public static void Build(string program, params string[] arguments) =>
        new Shell(Compiler, [.. Flags, .. arguments, "-lm", "-o", program]).Run();

    /// <summary>
    /// Builds and runs the self-test of the controller named "target" in a folder. The program stays there.
    /// </summary>
    public static Dictionary<string, int> RunSelfTest(string folder)
    {
        string program = Path.Join(folder, "selftest.elf");
        string[] sources = [Path.Join(folder, "target.c"), Path.Join(folder, "target_selftest.c")];
        Build(program, ["-I", folder, Checkout.PathOf("native/cortex-m4/startup.c"), .. sources]);
        return Run(program);
    }

    /// <summary>The numbers that a program reports, by their labels. The emulator's clock counts instructions.</summary>
    public static Dictionary<string, int> Run(string program)
    {
        string[] board = ["-M", "mps2-an386", "-display", "none", "-nic", "none", "-semihosting", "-icount", "shift=0"];
        (int exit, _, string log) = new Shell(Emulator, [.. board, "-kernel", program]).Try();
        if (exit != 0)
        {
            throw new InvalidOperationException($"The program failed on the emulated Cortex-M4.\n{log}");
        }

        return log.Split('\n')
            .Select(line => line.Split(": "))
            .Where(parts => parts is [_, [>= '0' and <= '9', ..]])
            .ToDictionary(parts => parts[0], parts => int.Parse(parts[1], CultureInfo.InvariantCulture));
    }
}
