namespace RkhsPi.Tests;

/// <summary>What the tool does to files that exist, and to streams.</summary>
public sealed class OutputTests : IDisposable
{
    private const string Integrator = """
        states = ["x"]
        inputs = ["u"]
        dynamics = { x = "u" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1] }
        """;

    private readonly Scratch scratch = new();
    private readonly string problem;

    public OutputTests() => problem = scratch.Write("problem.toml", Integrator);

    [Theory]
    [InlineData("solve", "-o", "--report", "other.toml")]
    [InlineData("solve", "-o", "--report", "page.html")]
    [InlineData("solve", "--report", "-o", "notes.txt")]
    [InlineData("solve", "--report", "-o", "controller.rkhs")]
    [InlineData("reproduce", "-o", "--report", "other.toml")]
    [InlineData("reproduce", "--report", "-o", "notes.txt")]
    public void AUsersFileIsNamedAndNothingIsWritten(string command, string option, string otherOption, string name)
    {
        string file = scratch.Write(name, "precious");
        Tool run = Tool.Run(command, command == "solve" ? problem : "toy", otherOption, scratch["new"], option, file);
        run.AssertRefused(file + ": This file exists");
        Assert.Equal("precious", File.ReadAllText(file));
        Assert.Equal(2, Directory.GetFiles(scratch.Folder).Length);
    }

    [Fact]
    public void OurOwnFilesAreReplacedWhateverTheirNames()
    {
        string[] arguments = ["solve", problem, "-o", scratch["controller"], "--report", scratch["report"]];
        Tool.Succeed(arguments);
        scratch.Write("problem.toml", "name = 'Second'\n" + Integrator);
        Tool.Succeed(arguments);
        Assert.Equal("Second", Controller.Load(scratch["controller"]).Problem.Name);
        Assert.Contains("Second", File.ReadAllText(scratch["report"]));
    }

    [Fact]
    public void TheLibraryKeepsTheSameRule()
    {
        Controller controller = Controller.Load(Examples.Data("version-1.rkhs"));
        Assert.Throws<IOException>(() => controller.Save(problem));
        Assert.Equal(Integrator, File.ReadAllText(problem));
    }

    [Needs("bash")]
    [InlineData("echo before > log; rkhspi -o /dev/stdout >> log; echo after >> log")]
    [InlineData("{ echo before; rkhspi -o /dev/stdout; echo after; } > log")]
    [InlineData("{ echo before; rkhspi --json -o -; echo after; } | cat > log")]
    [InlineData("{ echo before >&7; rkhspi -o /dev/fd/7 --report /dev/null; echo after >&7; } 7> log")]
    public void AStreamGetsTheControllerAndKeepsWhatItHad(string script)
    {
        const string Preamble = "set -eo pipefail; rkhspi() { dotnet \"$0\" solve problem.toml \"$@\"; }; ";
        new Shell("bash", "-c", Preamble + script, Checkout.Tool) { Folder = scratch.Folder }.Run();
        byte[] log = File.ReadAllBytes(scratch["log"]);
        Assert.Equal("before\n"u8, log.AsSpan(0, 7));
        Assert.Equal("after\n"u8, log.AsSpan(^6));
        File.WriteAllBytes(scratch["between.rkhs"], log[7..^6]);
        Assert.Equal(["x"], Controller.Load(scratch["between.rkhs"]).Problem.StateNames);
    }

    public void Dispose() => scratch.Dispose();
}
