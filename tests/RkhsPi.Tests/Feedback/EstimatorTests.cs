using RkhsPi.Feedback;
using RkhsPi.Simulations;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.Tests;

public class EstimatorTests
{
    private const double Period = 0.1;

    private const string Mass = """
        states = ["x", "v"]
        inputs = ["u"]
        sample_time = 0.1
        dynamics = { x = "v", v = "u" }
        cost = { Q = [2, 0.5], R = 0.3 }
        domain = { x = [-2, 2], v = [-1, 1] }

        """;

    private static readonly Controller Machine = Specimens.ChainedLqr(Examples.Parse(Specimens.EveryMachineKey));

    [Fact]
    public void OnALinearPlantItIsTheSteadyKalmanFilter()
    {
        const double Variance = 1e-4;
        const double Noise = 0.01;
        Matrix a = Held(Period).SubMatrix(0, 2, 0, 2);
        Vector b = Held(Period).Column(2, 0, 2);
        Matrix p = Matrix.Build.DenseIdentity(2);
        Vector Gain() => p.Column(0) / (p[0, 0] + Noise * Noise);
        for (int k = 0; k < 1000; k++)
        {
            p = a * (p - Gain().OuterProduct(p.Row(0))) * a.Transpose() + Matrix.Build.DenseOfDiagonalArray([4 * Variance, Variance]);
        }

        RunningController running = Specimens.ChainedLqr(Examples.Parse(Mass + "sensors = { x = 0.01 }"), Variance).Start();
        Random random = new(0);
        Vector truth = Vector.Build.Dense([1, -0.5]);
        Vector steady = Vector.Build.Dense(2);
        double[] input = [0];
        for (int k = 0; k < 600; k++)
        {
            double reading = truth[0] + Noise * random.Numbers(1)[0];
            running.Step([reading], input);
            steady += Gain() * (reading - steady[0]);
            Errors.AtMost(k < 500 ? 2 : 1e-10, (steady - Vector.Build.Dense(running.State.ToArray())).InfinityNorm());
            steady = a * steady + b * input[0];
            truth = a * truth + b * input[0];
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(100)]
    public void ADelayedLoopIsLqrOnTheModelWithItsDelayAsStates(int samples)
    {
        // The state is x, v, and the inputs on their way, oldest first. The input follows, and so costs nothing until it acts.
        int size = 2 + samples;
        Matrix step = Matrix.Build.Dense(size, size + 1, (i, j) => i < 2 ? (j < 3 ? Held(Period)[i, j] : 0) : j == i + 1 ? 1 : 0);
        Matrix cost = Matrix.Build.Dense(size + 1, size + 1);
        cost.SetSubMatrix(0, 0, CostOfASample());
        Matrix p = Matrix.Build.Dense(size, size);
        Vector gain = Vector.Build.Dense(size);
        for (int k = 0; k < 200 + samples; k++)
        {
            Matrix whole = cost + step.TransposeThisAndMultiply(p * step);
            gain = whole.Row(size, 0, size) / Math.Max(whole[size, size], double.Epsilon);
            p = whole.SubMatrix(0, size, 0, size) - whole.Column(size, 0, size).OuterProduct(gain);
            p = (p + p.Transpose()) / 2;
        }

        RunningController running = Specimens.ChainedLqr(Examples.Parse(Mass + Invariant($"delay = {samples * Period}"))).Start();
        Vector state = Vector.Build.Dense(size, i => i == 0 ? 0.5 : i == 1 ? -0.02 : 0);
        double[] input = [0];
        for (int k = 0; k < 30 + samples; k++)
        {
            running.Step([state[0], state[1]], input);
            Assert.Equal(-gain * state, input[0], 1e-6);
            state = step * Vector.Build.Dense([.. state, input[0]]);
        }
    }

    [Fact]
    public void AnUncertainLoadIsFoundAndLeavesNoOffset()
    {
        MachineMotion motion = Settled();
        Assert.Equal(0.9, motion.Running.UncertainParameters[0], 0.01);
        Assert.Equal(-0.4, motion.State[0], 0.005);
        Assert.True(motion.Excesses.Max() <= 0);
    }

    [Fact]
    public void AReadingThatIsMissingOrWildIsSkipped()
    {
        foreach (double reading in new[] { double.NaN, double.PositiveInfinity, 2.5 })
        {
            RunningController running = Settled().Running;
            double[] input = new double[2];
            Assert.Equal(ControlStatus.ReadingSkipped, running.StepAt([reading, 1], [-0.4], input));
            Assert.Equal(-0.4, running.State[0], 0.05);
            Assert.True(input.All(double.IsFinite));
        }
    }

    [Fact]
    public void AFilterThatHasLostThePlantSaysSoAndRecovers()
    {
        RunningController running = Settled().Running;
        ControlStatus[] statuses = [.. Enumerable.Range(0, 40).Select(_ => running.StepAt([0.6, 1], [-0.4], new double[2]))];
        Assert.Contains(ControlStatus.EstimateLost, statuses[..3]);
        Assert.Equal(0.6, running.State[0], 0.01);
    }

    [Fact]
    public void AnyReadingsGiveAnInputWithinItsLimitsAndAnEstimateWhereTheModelIsDefined()
    {
        Random random = new(3);
        double[] odd = [double.NaN, double.NegativeInfinity, 1e300, -1e30, 1e-300, -5, 0];
        double Reading() => random.Next(3) == 0 ? random.GetItems(odd, 1)[0] : random.Numbers(1)[0];
        RunningController running = Machine.Start();
        double[] input = [.. Machine.HoldingInput];
        for (int k = 0; k < 5000; k++)
        {
            double before = input[0];
            running.StepAt([Reading(), Reading()], [Reading()], input);
            Assert.InRange(input[0], Math.Max(before - 0.16001, -1.5), Math.Min(before + 0.16001, 1.5));
            Assert.InRange(input[1], 0, 3);
            Assert.InRange(running.State[2], 0, double.MaxValue);
        }
    }

    [Fact]
    public void AParameterOutOfRangeActsAsTheNearestInRange()
    {
        const string Lines = "delay = 0.2\nparameters = { m = 1.5 }\nruntime = { m = [1, 2] }";
        Controller controller = Specimens.ChainedLqr(Examples.Parse(Mass.Replace("v = \"u\"", "v = \"u/m\"") + Lines));
        (ControlStatus Status, double Input) Third(double mass)
        {
            RunningController running = controller.Start();
            double[] input = [0];
            return Enumerable.Range(0, 3).Select(_ => (running.StepAt([0.5, 0], [mass], input), input[0])).ToArray()[^1];
        }

        Assert.Equal((ControlStatus.ParameterOutOfRange, Third(1).Input), Third(0));
    }

    [Fact]
    public void TheStatusTellsOfARateOnItsLimitAndOfAStateInItsReserve()
    {
        Assert.Equal(ControlStatus.Saturated, Machine.Evaluate([0.9, 0.9, 1], [1.0, 1]));
        Assert.Equal(ControlStatus.CannotKeepLimits, Machine.Evaluate([0, 1.49, 1], [0.0, 1]));
        Assert.Equal(ControlStatus.BeyondStateLimit, Machine.Evaluate([0, 1.51, 1], [0.0, 1]));
    }

    [Fact]
    public void AStepAllocatesNothingAndAResetForgetsAll()
    {
        RunningController running = Machine.Start();
        double[] readings = [0.3, 1.2];
        double[] first = new double[2];
        double[] input = new double[2];
        running.Step(readings, first);
        Allocations.None(() => running.Step(readings, input));
        running.Reset();
        running.Step(readings, input);
        Assert.Equal(first, input);
    }

    [Fact]
    public void AFileHoldsTheWholeChain()
    {
        using Scratch scratch = new();
        Machine.Save(scratch["machine.rkhs"]);
        Simulation Run(Controller controller) => Simulation.Run(controller, [0.5, 0, 1.5], new() { Duration = 1 });
        Assert.Equal(Run(Machine).Cost, Run(Controller.Load(scratch["machine.rkhs"])).Cost);
        ControlProblem noisier = Examples.Parse(Specimens.EveryMachineKey.Replace("1e-3", "5e-3"));
        Assert.Contains("sensors", Assert.Throws<InvalidDataException>(() => Controller.Load(scratch["machine.rkhs"], noisier)).Message);
    }

    [Fact]
    public void TheFactoredCovarianceFollowsThePlainOne() => Assert.All(Enumerable.Range(0, 20), seed =>
    {
        Random random = new(seed);
        int size = 1 + seed % 5;
        FactoredCovariance factored = new(size);
        factored.Reset(2);
        Matrix move = Matrix.Build.DenseOfRowMajor(size, size, random.Numbers(size * size));
        double[] variances = [.. random.Numbers(size).Select(Math.Abs)];
        Vector slopes = Vector.Build.Dense(random.Numbers(size));
        Matrix plain = 2 * move * move.Transpose() + Matrix.Build.DenseOfDiagonalArray(variances);
        plain -= (plain * slopes).OuterProduct(plain * slopes) / (slopes * plain * slopes + 0.1);

        move.ToRowMajorArray().CopyTo(factored.Upper, 0);
        factored.AddNoise(variances);
        double[] projected = new double[size];
        factored.Project(slopes.ToArray(), projected);
        factored.Update(projected, 0.1, new double[size]);
        Matrix upper = Matrix.Build.DenseOfRowMajor(size, size, factored.Upper);
        Errors.AtMost(1e-12, (plain - upper * Matrix.Build.DenseOfDiagonalArray(factored.Diagonal) * upper.Transpose()).FrobeniusNorm());
    });

    private static MachineMotion Settled()
    {
        MachineRunner runner = new(Machine, new BatchedPlant(Machine.Law.Plant));
        MachineMotion motion = new(runner, new Start(Machine.Plant.At([-0.4, 0.9]), [0.8, 0.3, 0.2]), seed: 1);
        while (motion.Time < 15)
        {
            motion.Advance();
        }

        return motion;
    }

    // Takes x, v and a held u over a time.
    private static Matrix Held(double time) =>
        Matrix.Build.DenseOfArray(new[,] { { 1, time, time * time / 2 }, { 0, 1, time }, { 0, 0, 1 } });

    // Gauss's rule of three points is exact for this polynomial.
    private static Matrix CostOfASample()
    {
        static Matrix Weighted(Matrix held) => held.Transpose() * Matrix.Build.DenseOfDiagonalArray([2, 0.5, 0.3]) * held;
        static Matrix At(double place) => Weighted(Held(Period * (1 + place) / 2));
        return Period / 18 * (5 * At(-Math.Sqrt(0.6)) + 8 * At(0) + 5 * At(Math.Sqrt(0.6)));
    }
}
