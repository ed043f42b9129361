using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>Plants v' = force(u) - v with the set-point v = target, in the library and in C.</summary>
public class HoldingSearchTests
{
    private const int Targets = 400;

    // The force, the nominal target, the largest target, and the limit of the input.
    public static TheoryData<string, double, double, string> Actuators => new()
    {
        { "2*u*abs(u)", 0.25, 1, "1" },
        { "u*abs(u)", 0, 1, "1" },
        { "1e-6*u*abs(u)", 0.5, 1, "inf" },
        { "u^3", 0.5, 1, "2" },
        { "tanh(u)", 0.99, 0.99, "3" },
        { "tanh(u)", 0.8, 0.999, "inf" },
        { "atan(20*u)", 1.5, 1.5, "100" },
        { "sin(u)", 0.99, 0.99, "1.5" },
        { "tan(u)", 0, 12, "1.5" },
        { "u - clip(u, -0.6, 0.6)", 0.2, 0.4, "1" },
        { "clip(u, -1, 1)", 0.5, 1, "5" },
        { "u^3 - u", 2, 5, "2" },
        { "sinh(5*u)", 0, 1000, "2" },
    };

    [Theory]
    [MemberData(nameof(Actuators))]
    public void FormulasAndDelegatesFindTheInputAllOverTheRange(string force, double nominal, double most, string limit)
    {
        ControlProblem formulas = Actuator(force, nominal, most, limit);
        Tape exact = Force(force);
        foreach (ControlProblem problem in new[] { formulas, AsDelegates(formulas) })
        {
            SetpointSchedule schedule = problem.Plant.Schedule!;
            double[] setpoint = new double[1];
            double[] holding = new double[1];
            foreach (Probe probe in AtRest(most))
            {
                Assert.True(schedule.Evaluate(probe.Parameters, setpoint, holding), Invariant($"{probe.State[0]}"));
                Assert.Equal(probe.State[0], exact.Run(holding), 1e-8 * most);
            }

            Allocations.None(() => schedule.Evaluate([-most / 2], setpoint, holding));
        }
    }

    [Needs("cc")]
    [MemberData(nameof(Actuators))]
    public void SoDoesTheCInEitherPrecision(string force, double nominal, double most, string limit)
    {
        Controller controller = Specimens.RandomPolicy(Actuator(force, nominal, most, limit), centers: 0);
        Tape exact = Force(force);
        Probe[] probes = AtRest(most);
        foreach (bool inSingle in new[] { false, true })
        {
            using CFolder folder = CFolder.Unverified(controller, inSingle);
            foreach ((Probe probe, (Answer answer, _)) in probes.Zip(new CProgram(folder, "cc").Ask(probes)))
            {
                Assert.True(answer.Status <= ControlStatus.Saturated, Invariant($"{probe.State[0]}, single: {inSingle}"));
                Assert.Equal(probe.State[0], exact.Run(answer.Input), (inSingle ? 1e-5 : 1e-8) * most);
            }
        }
    }

    [Theory]
    [InlineData("propeller", -0.5, -0.35355339059327373)]
    [InlineData("propeller", 0, 0)]
    [InlineData("propeller", -2e-4, -1.4142e-4)]
    [InlineData("soft-saturation", -0.8, -1.0986122886681098)]
    public void AtItsSetpointTheLawGivesTheHoldingInput(string name, double target, double holding)
    {
        Answer answer = new Probe([target], [target]).Ask(Specimens.RandomPolicy(Plants.Fault(name)));
        Assert.Equal(ControlStatus.Ok, answer.Status);
        Assert.Equal(holding, answer.Input[0], 1e-6);
    }

    [Fact]
    public void TwoThrustersWithDeadZonesAreFoundInEveryQuadrant()
    {
        SetpointSchedule schedule = Examples.Parse("""
            states = ["v", "r"]
            inputs = ["a", "b"]
            parameters = { speed = 0.3, turn = 0.1 }
            runtime = { speed = [-0.3, 0.3], turn = [-0.3, 0.3] }
            definitions = { left = "a - clip(a, -0.2, 0.2)", right = "b - clip(b, -0.2, 0.2)" }
            dynamics = { v = "left + right - v", r = "left - right - r" }
            setpoint = { v = "speed", r = "turn" }
            cost = { Q = 1, R = 1 }
            domain = { v = [-1, 1], r = [-1, 1] }
            limits = { a = [-1, 1], b = [-1, 1] }
            """).Plant.Schedule!;
        double[] both = Models.Cube(2, 0.3).Sample(Targets, new Random(1));
        Assert.All(both.Chunk(2), parameters => Assert.True(schedule.Evaluate(parameters, new double[2], new double[2])));
    }

    // In a narrow band of the range: no input is enough, the input passes its limit, and a state without input drifts.
    [Needs("cc")]
    [InlineData("tanh(u) - x1 + 3*band", "x1 - x2")]
    [InlineData("u - x1 + 3*band", "x1 - x2")]
    [InlineData("u - x1", "x1 - x2 + 0.01*band")]
    public void AnInputThatDoesNotHoldTheSetpointIsNeverOk(string first, string second)
    {
        ControlProblem problem = Plants.Of([first, second], more: """
            parameters = { p = 0 }
            runtime = { p = [0, 1] }
            definitions = { band = "max(0, 1 - abs(p - 0.5)/0.002)" }
            limits = { u = [-2, 2] }
            """);
        Controller controller = Specimens.RandomPolicy(problem, centers: 0);
        Probe[] probes = [new([0, 0], [0.5]), new([0, 0], [0.51])];
        ControlStatus[] expected = [ControlStatus.ParameterOutOfRange, ControlStatus.Ok];
        Assert.Equal(expected, probes.Select(probe => probe.Ask(controller).Status));
        Assert.False(AsDelegates(problem).Plant.At([0.5]).IsHeld);
        foreach (bool inSingle in new[] { false, true })
        {
            using CFolder folder = CFolder.Unverified(controller, inSingle);
            Assert.Equal(expected, new CProgram(folder).Ask(probes).Select(pair => pair.Answer.Status));
        }
    }

    [Theory]
    [InlineData("servo")]
    [InlineData("gantry")]
    public void AnAffineOrConstantInputNeedsNoSearch(string name) =>
        Assert.Null(HardPlants.Problem(name).Plant.Schedule!.Search);

    private static Tape Force(string force) => new([new FormulaScope([new("inputs", "u", "")], []).Compile("f", force)]);

    private static Probe[] AtRest(double most)
    {
        IEnumerable<double> targets = Enumerable.Range(0, Targets + 1).Select(k => most * (2.0 * k / Targets - 1));
        return [.. targets.Select(target => new Probe([target], [target]))];
    }

    private static ControlProblem Actuator(string force, double nominal, double most, string limit) =>
        Plants.Of([$"{force} - x1"], halfWidth: 2 * most, more: Invariant($$"""
            parameters = { target = {{nominal}} }
            runtime = { target = [{{-most}}, {{most}}] }
            setpoint = { x1 = "target" }
            limits = { u = [-{{limit}}, {{limit}}] }
            """));

    private static ControlProblem AsDelegates(ControlProblem problem) => new()
    {
        Domain = problem.Domain,
        Dynamics = problem.Dynamics,
        RuntimeParameters = problem.RuntimeParameters,
        SetpointAt = problem.SetpointAt,
        StateCostAt = problem.StateCostAt,
        InputWeight = problem.InputWeight,
        InputLimits = problem.InputLimits,
    };
}
