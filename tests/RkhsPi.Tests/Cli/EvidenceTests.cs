using System.Text.Json.Nodes;
using RkhsPi.Cli;
using RkhsPi.Support;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>What the tool says of a verification, and of a fit that is under way.</summary>
public class EvidenceTests
{
    [Fact]
    public void WhatWasNotMeasuredIsNull()
    {
        Solution solution = HjbSolver.Solve(HardPlants.Problem("arm"), new() { TimeLimit = TimeSpan.FromTicks(1) });
        JsonNode json = JsonNode.Parse(Evidence.Of(solution.Verification, solution.UnverifiedController).ToJson())!;
        string[] fields =
            ["runs", "stableFraction", "lostRuns", "savableFraction", "locallyStable", "nonNegative", "hjbResidual"];
        Assert.All(fields, field => Assert.True(json.AsObject().ContainsKey(field) && json[field] is null, field));
        Assert.Equal("not-measured", json["checks"]!["arrival"]!.ToString());
    }

    [Fact]
    public void AnInterruptedVerificationKeepsItsEvidence()
    {
        using CancellationTokenSource source = new();
        ProgressRelay progress = new(new Progress<SolveProgress>(), value =>
        {
            if (value.Phase == "search")
            {
                source.Cancel();
            }

            return value;
        });
        VerificationRun run = new(Plants.Of(["u"]).Quadratic(), new(), progress, source.Token);
        Assert.ThrowsAny<OperationCanceledException>(run.Run);
        VerificationReport report = run.Interrupted("Out of time.");
        Assert.Equal(["Out of time."], report.Failures);
        Assert.Equal((256, 1.0), (report.Runs, report.StableFraction));
    }

    [Fact]
    public void ALogShowsTheRoundTheCostAndTheFailures()
    {
        using StringWriter output = new();
        using StringWriter error = new();
        Program.Run(
            ["solve", Checkout.Example("plants/double-integrator")], new(output, error, default) { ProgressInterval = TimeSpan.Zero });
        Assert.Matches(@"\d s: \w+ \d+/\d+, after round 1, .*\d+ of \d+ runs fail", error.ToString());
        Assert.DoesNotMatch(@"(fit|verification) \d+/\d+, residual", error.ToString());

        string[] lines =
            output.ToString().Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);
        Assert.Matches("Runs that arrive +100%", output.ToString());
        Assert.Matches(@"Delay margin +[\d.]+ s", output.ToString());
        Assert.StartsWith("LAPACK", lines[^3]);
    }

    [Fact]
    public void AnExportGivesTheShareThatItCoversAndItsNotes()
    {
        using Scratch scratch = new();
        string problem = scratch.Write("wall.toml", """
            states = ["x"]
            inputs = ["u"]
            dynamics = { x = "u" }
            cost = { Q = 1, R = 1 }
            domain = { x = [-1, 1] }
            limits = { x = [-1, 0.5] }
            """);
        Tool.Succeed("solve", problem, "-o", scratch["wall.rkhs"]);
        Tool export = Tool.Succeed("export", scratch["wall.rkhs"], "--c", scratch["c"]);
        Assert.Matches(@"^Verified on 7[45][\d.]*% of the domain", export.Error);
        Assert.Contains("The verdict leaves out", export.Error);
        Assert.Contains("Other runs that arrive", export.Output);
    }

    [Theory]
    [InlineData(1, "100%")]
    [InlineData(0.99995, "99.995%")]
    [InlineData(0.6669, "66.6%")]
    [InlineData(1e-4, "0.01%")]
    [InlineData(0, "0%")]
    public void OnlyTheWholeReadsAsAHundredPercent(double share, string text) => Assert.Equal(text, Spelling.Percent(share));
}
