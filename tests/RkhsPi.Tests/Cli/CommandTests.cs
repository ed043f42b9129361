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
        CheckSolve(file);
        CheckEval(file);
        CheckSimulate(file);
        CheckVerify(file);
        CheckExport(file);
    }

    [Fact]
    public void InfoGivesTheVectorWidth() => Assert.Equal(Compute.VectorBits, Tool.Succeed("info", "--json")["vectorBits"]);

    [Fact]
    public void AnUnsolvableProblemEndsWithAdviceAndNoFileUnlessForced()
    {
        string problem = Examples.Data("weak-input.toml");
        string file = scratch.Write("old.rkhs", "precious");
        Tool run = Tool.Run("solve", problem, "-o", file, "--report", scratch["report.html"]);
        Assert.Equal(1, run.Exit);
        Assert.Equal("precious", File.ReadAllText(file));
        Assert.Contains("widen the limits, or shrink the domain", run.Error, StringComparison.OrdinalIgnoreCase);
        Assert.Contains("Failed: do not use this controller", File.ReadAllText(scratch["report.html"]));

        Assert.Equal(1, Tool.Run("solve", problem, "-o", file, "--force").Exit);
        Assert.Equal(1, Tool.Run("verify", file).Exit);
        Assert.Equal(1, Tool.Run("export", file, "--c", scratch["c"]).Exit);
        Assert.Equal(1, Tool.Run("simulate", file, "--from", "2").Exit);
    }

    [Fact]
    public void ATimeLimitThatIsTooShortEndsWithNoControllerAndNoFigures()
    {
        string problem = Checkout.Example("plants/swing-up");
        Tool run = Tool.Run("solve", problem, "--time-limit", "0.001", "-o", scratch["c.rkhs"]);
        Assert.Equal(1, run.Exit);
        Assert.Contains("time limit", run.Error);
        Assert.DoesNotContain("Share that arrives", run.Output);
        Assert.Empty(Directory.GetFiles(scratch.Folder));
    }

    [Fact]
    public void WrongArgumentsAreRefused()
    {
        string problem = Checkout.Example("toy");
        string controller = Examples.Data("version-1.rkhs");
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
        string titled = File.ReadAllText(Checkout.Example("van-der-pol"))
            .Replace("Van der Pol oscillator", "</title><script>alert(1)</script> & co");
        Tool.Succeed("solve", scratch.Write("titled.toml", titled), "--report", scratch["solve.html"]);
        Tool.Succeed("reproduce", "toy", "--report", scratch["paper.html"]);
        Assert.Contains(
            "<h1>&lt;/title&gt;&lt;script&gt;alert(1)&lt;/script&gt; &amp; co</h1>",
                File.ReadAllText(scratch["solve.html"]));

        string[] topics =
            ["greedy residual", "policy iteration", "The value function", "The input u", "LQR", "The time of each phase"];
        foreach (string page in Directory.GetFiles(scratch.Folder, "*.html").Select(File.ReadAllText))
        {
            string[] ids = [.. Regex.Matches(page, " id=\"[^\"]*").Select(match => match.Value)];
            Assert.DoesNotMatch("<script|https?:|src=|href=|NaN", page);
            Assert.Equal(ids.Distinct(), ids);
            Assert.All(topics, topic => Assert.Contains(topic, page));
        }
    }

    [Needs("kill")]
    [InlineData("-TERM")]
    public void ASignalStopsASolveCleanly(string signal)
    {
        // The tool blocks on this pipe, so the signal arrives after its handlers are in place and before it can finish.
        string pipe = scratch["problem.toml"];
        new Shell("mkfifo", pipe).Run();
        string file = scratch.Write("old.rkhs", "precious");
        using Process tool = new Shell("dotnet", Checkout.Tool, "solve", pipe, "-o", file).Start();
        const string SignalThenWrite = "exec 3>\"$1\"; kill $2 $3; cat \"$4\" >&3";
        string problem = Checkout.Example("satellite");
        new Shell("sh", "-c", SignalThenWrite, "sh", pipe, signal, Invariant($"{tool.Id}"), problem).Run();

        Assert.Equal("Interrupted. No file was changed.", tool.StandardError.ReadToEnd().Trim());
        tool.WaitForExit();
        Assert.Equal(130, tool.ExitCode);
        Assert.Equal("precious", File.ReadAllText(file));
        Assert.Equal(2, Directory.GetFiles(scratch.Folder).Length);
    }

    public void Dispose() => scratch.Dispose();

    private static void CheckSolve(string file)
    {
        Tool solve = Tool.Succeed("solve", Checkout.Example("van-der-pol"), "-o", file, "--json");
        Assert.Equal("converged", solve.Json["status"]!.ToString());
        Assert.Equal(Controller.Load(file).CenterCount, solve["centers"]);
        Errors.AtMost(1e-7, solve["hjbResidual"]);
        Assert.True(solve["solveSeconds"] > 0);
    }

    private static void CheckEval(string file)
    {
        string[] table = Tool.Succeed("eval", file, Checkout.PathOf("examples/van-der-pol.csv")).Lines;
        Assert.Equal("x1,x2,value,u,status", table[0]);
        IEnumerable<double> expected = Examples.Reference("van-der-pol").SelectMany(row => row);
        IEnumerable<double> printed =
            Examples.Rows(table[1..].Select(line => line.Replace(",ok", ""))).SelectMany(row => row);
        Errors.AtMost(1e-7, Errors.Relative(expected, printed));
    }

    private static void CheckSimulate(string file)
    {
        string[] run = Tool.Succeed("simulate", file, "--from", "1,0").Lines;
        Assert.Equal("time,x1,x2,u,cost", run[0]);
        double finalCost = Examples.Rows(run[^1..])[0][^1];
        Assert.Equal(Controller.Load(file).At(1, 0).Value, finalCost, 1e-6);
        Assert.Equal(22, Tool.Succeed("simulate", file, "--from", "1,0", "--time", "2", "--period", "0.1").Lines.Length);
    }

    private static void CheckVerify(string file)
    {
        Tool verify = Tool.Succeed("verify", file, "--reference", "3", "--json");
        Assert.True(verify.Json["verified"]!.GetValue<bool>());
        Assert.Equal(1, verify["stableFraction"]);
        Assert.True(verify["costRatioToLqr"] < 1);
        Errors.AtMost(1e-7, verify["referenceError"]);
        Assert.Contains("not proof", verify.Error);
    }

    private void CheckExport(string file)
    {
        Tool export = Tool.Succeed("export", file, "--c", scratch["c"], "--json");
        Assert.Equal("van_der_pol_control", export.Json["function"]!.ToString());
        Assert.Contains(
            "int van_der_pol_control(const double *x, double *u);", File.ReadAllText(scratch["c/van_der_pol.h"]));
    }
}
