using System.Diagnostics;
using System.Text.RegularExpressions;

namespace RkhsPi.Tests;

public sealed class CommandTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void SolveEvalSimulateVerifyAndExportKeepTheirContract()
    {
        string file = scratch["van der pol.rkhs"];
        Tool solve = Tool.Succeed("solve", Checkout.Example("van-der-pol"), "-o", file, "--json");
        Assert.Equal(("converged", Controller.Load(file).CenterCount), (solve.Json["status"]!.ToString(), solve["centers"]));
        Assert.True(solve["hjbResidual"] < 1e-7 && solve["solveSeconds"] > 0);

        string[] table = Tool.Succeed("eval", file, Checkout.PathOf("examples/van-der-pol.csv")).Lines;
        Assert.Equal("x1,x2,value,u,status", table[0]);
        Errors.AtMost(1e-7, Errors.Relative(Examples.Reference("van-der-pol").SelectMany(row => row), Examples.Rows(table[1..].Select(line => line.Replace(",ok", ""))).SelectMany(row => row)));

        string[] run = Tool.Succeed("simulate", file, "--from", "1,0").Lines;
        Assert.Equal("time,x1,x2,u,cost", run[0]);
        Assert.Equal(Controller.Load(file).At(1, 0).Value, Examples.Rows(run[^1..])[0][^1], 1e-6);
        Assert.Equal(22, Tool.Succeed("simulate", file, "--from", "1,0", "--time", "2", "--period", "0.1").Lines.Length);

        Tool verify = Tool.Succeed("verify", file, "--reference", "3", "--json");
        Assert.True(verify.Json["verified"]!.GetValue<bool>() && verify["stableFraction"] == 1 && verify["costRatioToLqr"] < 1 && verify["referenceError"] < 1e-7);
        Assert.Contains("not proof", verify.Error);

        Assert.Equal("van_der_pol_control", Tool.Succeed("export", file, "--c", scratch["c"], "--json").Json["function"]!.ToString());
        Assert.Contains("int van_der_pol_control(const double *x, double *u);", File.ReadAllText(scratch["c/van_der_pol.h"]));
        Assert.Equal(Compute.VectorBits, Tool.Succeed("info", "--json")["vectorBits"]);
    }

    [Fact]
    public void AnUnsolvableProblemEndsWithAdviceAndNoFileUnlessForced()
    {
        string file = scratch.Write("old.rkhs", "precious");
        Tool run = Tool.Run("solve", Examples.Data("weak-input.toml"), "-o", file, "--report", scratch["report.html"]);
        Assert.Equal((1, "precious"), (run.Exit, File.ReadAllText(file)));
        Assert.Contains("widen the limits, or shrink the domain", run.Error);
        Assert.Contains("Failed: do not use this controller", File.ReadAllText(scratch["report.html"]));
        Assert.Equal(1, Tool.Run("solve", Examples.Data("weak-input.toml"), "-o", file, "--force").Exit);
        Assert.Equal((1, 1, 1), (Tool.Run("verify", file).Exit, Tool.Run("export", file, "--c", scratch["c"]).Exit, Tool.Run("simulate", file, "--from", "2").Exit));
    }

    [Fact]
    public void WrongArgumentsAreRefused()
    {
        (string problem, string controller) = (Checkout.Example("toy"), Examples.Data("version-1.rkhs"));
        Tool.Run("solv").AssertRefused("Did you mean 'solve'?");
        Tool.Run("reproduce", "tyo").AssertRefused("van-der-pol");
        Tool.Run("reproduce", "toy", "--repeat", "0").AssertRefused("--repeat");
        Tool.Run("solve", scratch["none.toml"]).AssertRefused("none.toml");
        Tool.Run("solve", problem, "-o", problem).AssertRefused("would be overwritten");
        Tool.Run("solve", problem, "-o", scratch["no/folder"]).AssertRefused("folder does not exist");
        Tool.Run("verify", problem).AssertRefused("not a controller file");
        Tool.Run("simulate", controller, "--from", "1").AssertRefused("2 states");
        Tool.Run("simulate", controller, "--from", "1,0", "--period", "-1").AssertRefused("period");
        Tool.Run("export", controller, "--c", controller).AssertRefused("not a folder");
    }

    [Fact]
    public void AReportIsSelfContainedAndKeepsNamesAsText()
    {
        string problem = scratch.Write("titled.toml", File.ReadAllText(Checkout.Example("van-der-pol")).Replace("Van der Pol oscillator", "</title><script>alert(1)</script> & co"));
        Tool.Succeed("solve", problem, "--report", scratch["solve.html"]);
        Tool.Succeed("reproduce", "toy", "--report", scratch["paper.html"]);
        Assert.Contains("<h1>&lt;/title&gt;&lt;script&gt;alert(1)&lt;/script&gt; &amp; co</h1>", File.ReadAllText(scratch["solve.html"]));
        foreach (string page in Directory.GetFiles(scratch.Folder, "*.html").Select(File.ReadAllText))
        {
            string[] ids = [.. Regex.Matches(page, " id=\"[^\"]*").Select(match => match.Value)];
            Assert.DoesNotMatch("<script|https?:|src=|href=|NaN", page);
            Assert.Equal(ids.Distinct(), ids);
            Assert.All(["greedy residual", "policy iteration", "The value function", "The input u", "LQR", "The time of each phase"], text => Assert.Contains(text, page));
        }
    }

    [Needs("kill")]
    [InlineData("-TERM")]
    public void ASignalStopsASolveCleanly(string signal)
    {
        // The tool blocks on this pipe, so the signal arrives after its handlers are in place and before it can finish.
        new Shell("mkfifo", scratch["problem.toml"]).Run();
        string file = scratch.Write("old.rkhs", "precious");
        using Process tool = new Shell("dotnet", Checkout.Tool, "solve", scratch["problem.toml"], "-o", file).Start();
        new Shell("sh", "-c", "exec 3>\"$1\"; kill $2 $3; cat \"$4\" >&3", "sh", scratch["problem.toml"], signal, Invariant($"{tool.Id}"), Checkout.Example("satellite")).Run();
        Assert.Equal("Interrupted. No file was changed.", tool.StandardError.ReadToEnd().Trim());
        tool.WaitForExit();
        Assert.Equal((130, "precious", 2), (tool.ExitCode, File.ReadAllText(file), Directory.GetFiles(scratch.Folder).Length));
    }

    public void Dispose() => scratch.Dispose();
}
