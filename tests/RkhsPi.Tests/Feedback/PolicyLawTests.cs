using RkhsPi.Numerics;
using RkhsPi.Simulations;
using RkhsPi.Storage;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

public class PolicyLawTests
{
    private static Controller Servo => HardPlants.Solved("servo").Controller;

    private static Controller Gantry => HardPlants.Solved("gantry").Controller;

    private static Controller Pendulum => HardPlants.Solved("tilt").Controller;

    [Theory]
    [InlineData("lane-change")]
    [InlineData("tilt")]
    [InlineData("gantry")]
    public void AtTheSetpointItIsLqr(string name)
    {
        const double Step = 1e-8;
        Controller controller = HardPlants.Solved(name).Controller;
        Linearization linear = controller.Problem.Linearize();
        Assert.Equal(controller.HoldingInput, controller.At(controller.Plant.Setpoint).Input);
        for (int i = 0; i < controller.StateCount; i++)
        {
            double[] state = [.. controller.Plant.Setpoint];
            state[i] += Step;
            double[] holding = controller.HoldingInput.ToArray();
            IEnumerable<double> slopes = controller.At(state).Input.Select((input, j) => (holding[j] - input) / Step);
            Errors.AtMost(1e-4, Errors.Relative(holding.Select((_, j) => linear.Gain[j, i]), slopes));
            Assert.Equal(1, controller.At(state).Value / (linear.P[i, i] * Step * Step), 1e-4);
        }
    }

    [Fact]
    public void AnglesWrapWithNoJumpAtHalfATurn()
    {
        Assert.Equal(Pendulum.At(0.3, -0.9).Input[0], Pendulum.At(0.3 + 3 * Math.Tau, -0.9).Input[0], 1e-8);
        Assert.Equal(Pendulum.At(Math.PI - 1e-9, 0.1).Value, Pendulum.At(1e-9 - Math.PI, 0.1).Value, 1e-4);
    }

    [Theory]
    [InlineData("tilt")]
    [InlineData("gantry")]
    public void TheGradientIsThatOfTheValue(string name)
    {
        const double Step = 1e-6;
        Controller controller = HardPlants.Solved(name).Controller;
        foreach (double[] state in controller.Plant.Domain.Sample(10, new Random(1)).Chunk(controller.StateCount))
        {
            double Moved(int i, double by) => controller.At([.. state.Select((at, k) => k == i ? at + by : at)]).Value;
            IEnumerable<double> differences = state.Select((_, i) => (Moved(i, Step) - Moved(i, -Step)) / (2 * Step));
            Errors.AtMost(1e-5, Errors.Relative(differences, controller.At(state).Gradient));
        }
    }

    [Fact]
    public void StatusesFollowTheStateAndTheParameters()
    {
        double[] input = new double[1];
        double[] atEnd = new double[1];
        Assert.Equal(ControlStatus.Ok, Gantry.EvaluateAt([0.5, 0, 0, 0], [0.5, 2], input));
        Assert.Equal(ControlStatus.Saturated, Servo.EvaluateAt([2, 0], [-2, 1], input));
        Assert.Equal(ControlStatus.OutsideDomain, Gantry.Evaluate([0, 0.5, 0, 0], input));
        Assert.Equal(ControlStatus.LqrFallback, Gantry.Evaluate([0, 0, 0, 50], input));
        Assert.Equal(ControlStatus.BeyondStateLimit, Gantry.Evaluate([0, 0.91, 0, 0], input));
        Assert.InRange(input[0], -1.5, 0);
        Assert.Equal(ControlStatus.StateNotFinite, Gantry.EvaluateAt([double.NaN, 0, 0, 0], [9, 9], input));

        Gantry.EvaluateAt([0.9, 0, 0, 0], [1, 2], atEnd);
        ControlStatus beyondEnd = Gantry.EvaluateAt([0.9, 0, 0, 0], [1.5, double.PositiveInfinity], input);
        Assert.Equal(ControlStatus.ParameterOutOfRange, beyondEnd);
        Assert.Equal(atEnd, input);
        Assert.Equal(ControlStatus.ParameterOutOfRange, Gantry.EvaluateAt([0.1, 0, 0, 0], [double.NaN, 1.5], input));
        Assert.Equal(Gantry.At(0.1, 0, 0, 0).Input, input);
        Assert.Throws<ArgumentException>(() => Gantry.EvaluateAt([0, 0, 0, 0], [1], input));
    }

    [Theory]
    [InlineData("tilt")]
    [InlineData("gantry")]
    public void AnyStateGetsAFiniteInputWithinTheLimitsAndNoUnflaggedNaN(string name)
    {
        Assert.All(Enumerable.Range(0, 3000), seed =>
        {
            Controller controller = HardPlants.Solved(name).Controller;
            double[] odd = [double.NaN, double.PositiveInfinity, double.MaxValue, -1e200, 1e-320, 0];
            Random random = new(seed);
            double Ordinary() => (random.NextDouble() - 0.5) * Math.Pow(10, random.Next(3));
            double Draw() => random.Next(8) == 0 ? odd[random.Next(odd.Length)] : Ordinary();
            double[] state = [.. controller.Plant.Setpoint.Select(_ => Draw())];
            double[] input = new double[1];
            double[] gradient = new double[state.Length];
            double[] parameters = [.. controller.Plant.Parameters.Select(_ => Draw())];
            ControlStatus status = controller.EvaluateAt(state, parameters, input, gradient, out double value);
            Assert.InRange(input[0], controller.Plant.Law.Lower[0], controller.Plant.Law.Upper[0]);
            Assert.Equal(status != ControlStatus.StateNotFinite, Spans.AllFinite([value, .. gradient]));
        });
    }

    [Fact]
    public void NothingIsAllocatedAndBatchesAgree()
    {
        double[] states = Gantry.Plant.Domain.Sample(70, new Random(1));
        double[] inputs = new double[70];
        double[] values = new double[70];
        double[] parameters = [0.3, 1.2];
        ControlStatus[] statuses = new ControlStatus[70];
        void EvaluateFirst() =>
            Gantry.EvaluateAt(states.AsSpan(0, 4), parameters, inputs.AsSpan(0, 1), values.AsSpan(0, 4), out _);
        Allocations.None(EvaluateFirst);
        Allocations.None(() => Gantry.EvaluateBatch(states, inputs, values, statuses));
        var single = states.Chunk(4).Select(state => (Gantry.At(state).Input[0], Gantry.At(state).Value));
        Assert.Equal(single, inputs.Zip(values));
    }

    [Theory]
    [InlineData(SolverMethod.Value)]
    [InlineData(SolverMethod.Policy)]
    public void ResultsMayOverwriteTheStateButNotEachOther(SolverMethod method)
    {
        Controller controller = method == SolverMethod.Value ? Examples.Solved("pendulum") : Pendulum;
        double[] shared = [0.3, -0.8];
        double[] input = new double[1];
        controller.Evaluate(shared, shared.AsSpan(0, 1));
        Assert.Equal(controller.At(0.3, -0.8).Input[0], shared[0]);

        shared = [0.3, -0.8];
        controller.Evaluate(shared, input, shared, out _);
        Assert.Equal(controller.At(0.3, -0.8).Gradient, shared);
        Assert.Throws<ArgumentException>(() => controller.Evaluate([0.3, -0.8], shared.AsSpan(0, 1), shared, out _));
    }

    [Fact]
    public void ItLoadsWholeToTheSameBits()
    {
        byte[] bytes = ControllerFile.Encode(Gantry);
        Controller loaded = ControllerFile.Decode(bytes, null);
        Assert.Equal(bytes, ControllerFile.Encode(loaded));
        Assert.Equal(0.05, loaded.Problem.SampleTime);
        Assert.Equal(["target", "cable"], loaded.Problem.RuntimeParameters.Select(parameter => parameter.Name));
        Assert.Equal(Gantry.At(1, 0.2, 0, 0.1).Input, loaded.At(1, 0.2, 0, 0.1).Input);

        string text = File.ReadAllText(Checkout.PathOf("examples/plants/gantry.toml"));
        ControlProblem Edited(string old, string changed) => Examples.Parse(text.Replace(old, changed));
        string Refusal(string old, string changed) =>
            Assert.Throws<InvalidDataException>(() => ControllerFile.Decode(bytes, Edited(old, changed))).Message;
        Assert.Contains("sample time", Refusal("0.05", "0.04"));
        Assert.Contains("state limits", Refusal("[-2, 2]", "[-2, 3]"));
        Assert.Contains("another problem", Refusal("2*tanh", "2.1*tanh"));
    }

    // Besides a fitted law, these have a filter with a trap, one with braking, and one with facets.
    [Theory]
    [InlineData("servo")]
    [InlineData("further/hoist")]
    [InlineData("obstacle")]
    [InlineData("hover")]
    public void NonsenseUnderAValidChecksumIsRefusedOrStaysSafe(string plant)
    {
        Controller sound = plant == "servo" ? Servo : Specimens.FilteredLqr(HardPlants.Problem(plant));
        Probe[] probes = Probe.Of(sound.Plant, new DomainSampler(sound.Plant, 3, extent: 2).Uniform(20));
        Assert.All(Enumerable.Range(0, 400), seed =>
        {
            byte[] bytes = ControllerFile.Encode(sound);
            Random random = new(seed);
            random.NextBytes(bytes.AsSpan(random.Next(16, bytes.Length - 8), random.Next(1, 5)));
            ControllerFile.Seal(bytes);
            try
            {
                Controller damaged = ControllerFile.Decode(bytes, null);
                Assert.True(Spans.AllFinite(Answer.Inputs(probes.Select(probe => probe.Ask(damaged)))));
            }
            catch (InvalidDataException exception)
            {
                Assert.NotEmpty(exception.Message);
            }
        });
    }
}
