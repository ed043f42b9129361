using RkhsPi.Formulas;
using RkhsPi.Numerics;
using Pack = System.Runtime.Intrinsics.Vector512<double>;

namespace RkhsPi.Tests;

public class PackTapeTests
{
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
