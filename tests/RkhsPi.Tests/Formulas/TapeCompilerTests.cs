using RkhsPi.Formulas;

namespace RkhsPi.Tests;

public class TapeCompilerTests
{
    [Fact]
    public void EveryOperationGivesTheBitsOfTheInterpreter()
    {
        ExpressionGraph graph = new();
        (Expression a, Expression b) = (graph.Variable(0), graph.Variable(2));
        Expression[] outputs =
        [
            .. from operation in Enum.GetValues<Operation>()
               where operation.Arity() > 0
               select graph.Make(operation, a, operation.Arity() == 2 ? b : null),
            graph.Constant(7), a, graph.Constant(2) / a,
        ];
        (Tape compiled, Tape interpreted) = (new(outputs, isHot: true), new(outputs));
        double[] expected = new double[outputs.Length];
        double[] actual = new double[outputs.Length];
        foreach (double[] point in new Random(0).Numbers(60).Chunk(3).Append([double.NaN, 0, double.NegativeInfinity]))
        {
            interpreted.Run(point, expected);
            compiled.Run(point, actual);
            Assert.Equal(expected, actual);
        }

        Assert.Throws<ArgumentOutOfRangeException>(() => compiled.Run([1, 2], actual));
        Assert.Throws<ArgumentOutOfRangeException>(() => compiled.Run([1, 2, 3], actual.AsSpan(1)));
    }
}
