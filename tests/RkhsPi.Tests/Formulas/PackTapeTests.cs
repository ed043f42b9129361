using RkhsPi.Formulas;
using RkhsPi.Numerics;
using Pack = System.Runtime.Intrinsics.Vector512<double>;

namespace RkhsPi.Tests;

public class PackTapeTests
{
    [Fact]
    public void SineAndCosineAreThoseOfTheLibraryOnEveryScale()
    {
        Random random = new(2);
        for (int k = 0; k < 4000; k++)
        {
            double angle = k < 40 ? (k - 20) * Math.PI / 4 : Math.Pow(10, 16 * random.NextDouble() - 10) * (k % 2 - 0.5);
            Trigonometry.SinCos(Packs.Of(angle), out Pack sine, out Pack cosine);
            Assert.Equal(Math.Sin(angle), sine[3], 5e-16 * Math.Abs(Math.Sin(angle)));
            Assert.Equal(Math.Cos(angle), cosine[6], 5e-16 * Math.Abs(Math.Cos(angle)));
        }

        Trigonometry.SinCos(Packs.Of(double.NaN), out Pack ofNaN, out _);
        Assert.True(double.IsNaN(ofNaN[0]));
    }

    [Fact]
    public void TheArctangentIsAsExactAsTheFrameworks()
    {
        Random random = new(2);
        double[] special = [0, 1, -1, Math.Sqrt(2) - 1, Math.Sqrt(2) + 1, double.PositiveInfinity, double.NegativeInfinity];
        double[] slopes = [.. special, .. random.Numbers(4000).Select(number => Math.Pow(10, 3 * number) * (random.Next(2) - 0.5))];
        Assert.All(slopes, x => Assert.Equal(Math.Atan(x), Trigonometry.Atan(Packs.Of(x))[5], 5e-16 * Math.Abs(Math.Atan(x))));
        Assert.True(double.IsNaN(Trigonometry.Atan(Packs.Of(double.NaN))[0]));
    }

    [Fact]
    public void CompilingChangesNoBit()
    {
        Random random = new(3);
        ExpressionGraph graph = new();
        List<Expression> nodes = [graph.Variable(0), graph.Variable(1), graph.Constant(0.7)];
        Operation[] operations =
        [
            Operation.Add, Operation.Subtract, Operation.Multiply, Operation.Divide, Operation.Add, Operation.Multiply,
            Operation.Negate, Operation.Abs, Operation.Sin, Operation.Max,
        ];
        foreach (Operation operation in random.GetItems(operations, 300))
        {
            Expression? second = operation.Arity() == 2 ? nodes[random.Next(nodes.Count)] : null;
            nodes.Add(graph.Make(operation, nodes[random.Next(nodes.Count)], second));
        }

        PackTape tape = new([.. nodes.TakeLast(100)], 2);
        double[] point = random.Numbers(2);
        double[] Results()
        {
            AlignedArray<Pack> slots = tape.CreateSlots();
            Packs.Write(point, lane: 5, slots);
            Pack[] results = new Pack[100];
            tape.Run(slots, results);
            return [.. results.Select(pack => pack[5])];
        }

        double[] interpreted = Results();
        tape.Compile();
        Assert.Equal(interpreted, Results());
    }

    [Fact]
    public void EveryOperationGivesTheScalarResultInEachLane()
    {
        ExpressionGraph graph = new();
        Expression a = graph.Variable(0);
        Expression b = graph.Variable(1);
        Operation[] operations = [.. Enum.GetValues<Operation>().Where(operation => operation.Arity() > 0)];
        Expression[] outputs =
        [
            .. operations.Select(operation => graph.Make(operation, a, operation.Arity() == 2 ? b : null)),
            graph.Make(Operation.Sign, b),
            graph.Make(Operation.Tanh, graph.Constant(1e4) * b),
            graph.Constant(3),
        ];
        PackTape tape = new(outputs, 2);
        AlignedArray<Pack> slots = tape.CreateSlots();
        IEnumerable<double[]> pairs = new Random(1).Numbers(2 * Packs.Lanes).Chunk(2);
        double[][] points = [.. pairs.Select(pair => new[] { Math.Abs(pair[0]), pair[1] })];
        for (int lane = 0; lane < Packs.Lanes; lane++)
        {
            Packs.Write(points[lane], lane, slots);
        }

        Pack[] results = new Pack[outputs.Length];
        tape.Run(slots, results);
        double[] expected = new double[outputs.Length];
        for (int lane = 0; lane < Packs.Lanes; lane++)
        {
            new Tape(outputs).Run(points[lane], expected);
            Errors.AtMost(1e-14, Errors.Relative(expected, results.Select(pack => pack[lane])));
        }
    }
}
