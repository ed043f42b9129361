using RkhsPi.Verification;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class ExportedValueLawTests(ITestOutputHelper output)
{
    public static TheoryData<KernelProfile> Profiles => [.. Enum.GetValues<KernelProfile>()];

    [Needs("cc")]
    [MemberData(nameof(Examples.Names), MemberType = typeof(Examples))]
    public void EveryExampleMatchesTheLibrary(string name)
    {
        using CFolder folder = CFolder.Unverified(Examples.Solved(name));
        new CProgram(folder).AssertMatches(Examples.Solved(name));
    }

    // Solved weights cancel, so they show errors in the last digits of a profile.
    [Needs("cc")]
    [MemberData(nameof(Profiles))]
    public void EveryKernelMatchesTheLibraryWhenSolved(KernelProfile profile)
    {
        SolverOptions options = new() { Method = SolverMethod.Value, Profile = profile, MaxCenters = 120 };
        Controller controller = HjbSolver.Solve(Examples.Problem("lorenz"), options).Controller;
        using CFolder folder = CFolder.Exported(controller);
        new CProgram(folder, "cc -O1 -march=native").AssertMatches(controller);
    }

    [Needs("cc")]
    [InlineData(KernelProfile.Gaussian, 0)]
    [InlineData(KernelProfile.Matern32, 1)]
    [InlineData(KernelProfile.InverseQuadratic, 2)]
    [InlineData(KernelProfile.WendlandC4, 4)]
    public void EveryFunctionWrappingCrossTermAndCoupledLimitsMatch(KernelProfile profile, int degree)
    {
        Controller controller = Specimens.RandomValueLaw(Specimens.EveryFunction, profile, degree);
        using CFolder folder = CFolder.Unverified(controller);
        new CProgram(folder).AssertMatches(controller, 1e-12);
    }

    // A distance that is computed from inner products is rounding noise there, and may be negative.
    [Needs("cc")]
    [MemberData(nameof(Profiles))]
    public void AtAndBesideItsCentersEveryKernelMatches(KernelProfile profile)
    {
        Controller controller = Specimens.RandomValueLaw(Specimens.Integrators(3, 1).Replace("0.2", "1000"), profile);
        using CFolder folder = CFolder.Unverified(controller);
        double[] centers = controller.Function.Expansion.Terms.Points;
        Probe[] probes = Probe.Of(controller.Plant, [.. centers, .. centers.Select(x => x * (1 - 1e-12))]);
        Answer[] actual = [.. new CProgram(folder, "cc").Ask(probes).Select(pair => pair.Answer)];
        Answer[] expected = [.. probes.Select(probe => probe.Ask(controller))];
        Errors.AtMost(1e-8, Errors.Relative(Answer.Inputs(expected), Answer.Inputs(actual)));
    }

    // The Riccati equation gives P = [1.549193 0.7; 0.7 1.349193] for this cost, so K = B'P + N' = [1 1.549193].
    [Needs("cc")]
    [InlineData(1, 0, 1.549193, -1)]
    [InlineData(0, 1, 1.349193, -1.549193)]
    public void ACrossTermGivesTheClosedForm(double position, double speed, double value, double input)
    {
        ControlProblem problem = Examples.Parse("""
            states = ["x", "v"]
            inputs = ["u"]
            dynamics = { x = "v", v = "u" }
            cost = { Q = 1, R = 1, N = [[0.3], [0.2]] }
            domain = { x = [-1, 1], v = [-1, 1] }
            """);
        using CFolder folder = CFolder.Exported(HjbSolver.Solve(problem).Controller);
        Answer answer = new CProgram(folder).Ask([new Probe([position, speed], [])])[0].Answer;
        Assert.Equal(value, answer.Value, 1e-6);
        Assert.Equal(input, answer.Input[0], 1e-6);
    }

    [Needs("cc")]
    [InlineData("1", true)]
    [InlineData("1.001", false)]
    public void ForDelegatesTheCallerSuppliesGAndTheSelfTestChecksIt(string gain, bool isRight)
    {
        using CFolder folder = CFolder.Exported(HjbSolver.Solve(Models.VanDerPol()).Controller);
        string source = $"void target_input_matrix(const double *x, double *g) {{ (void)x; g[1] = {gain}; }}\n";
        CProgram program = new(folder, extraSource: source);
        Assert.Equal(isRight, Record.Exception(() => program.Ask([])) is null);
    }

    [Needs("cc")]
    [InlineData("van-der-pol")]
    [InlineData("duffing")]
    [InlineData("levitation")]
    public void SinglePrecisionStaysNearTheReferenceAndReportsItsLoss(string name)
    {
        Controller original = Examples.Solved(name);
        using CFolder folder = CFolder.Exported(original, new() { SinglePrecision = true });
        int n = original.StateCount;
        double[][] reference = Examples.Reference(name);
        var answers = new CProgram(folder).Ask([.. reference.Select(row => new Probe(row[..n], []))]);

        IEnumerable<double> Effort(double[] input) => input.Select((u, j) => u - original.HoldingInput[j]);
        double error = Errors.Relative(
            reference.SelectMany(row => Effort(row[(n + 1)..])), answers.SelectMany(pair => Effort(pair.Answer.Input)));
        ExportResult result = folder.Result!;
        output.WriteLine(Invariant($"Error {error:E1}, reported {result.InputLoss:E1}"));
        Errors.AtMost(1e-3, error);
        Assert.InRange(result.InputLoss, error / 4, error * 10);
    }
}
