using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Storage;
using Pack = System.Runtime.Intrinsics.Vector512<double>;

namespace RkhsPi.Tests;

public class WrapTests
{
    private const string InTheInputMatrix = """
        states = ["x", "y"]
        inputs = ["u"]
        dynamics = { x = "y", y = "-wrap(x) + u*(5 + wrap(9*x))" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1], y = [-1, 1] }
        """;

    [Theory]
    [InlineData(1, 1)]
    [InlineData(Math.PI, Math.PI)]
    [InlineData(-Math.PI, Math.PI)]
    [InlineData(4, 4 - Math.Tau)]
    [InlineData(-20, 3 * Math.Tau - 20)]
    [InlineData(double.PositiveInfinity, double.NaN)]
    public void TapesAndPacksWrapIntoOneTurnWithASlopeOfOne(double angle, double expected)
    {
        FormulaScope scope = new([new("states", "x", "")], []);
        Expression wrapped = scope.Compile("f", "wrap(x)");
        Assert.Equal(expected, new Tape([wrapped]).Run([angle]), 1e-14);
        Assert.True(scope.Graph.Gradient(wrapped, 0, 1)[0].Is(1));

        PackTape tape = new([wrapped], variableCount: 1);
        AlignedArray<Pack> slots = tape.CreateSlots();
        Pack[] result = new Pack[1];
        slots[0] = Packs.Of(angle);
        tape.Run(slots, result);
        Assert.Equal(expected, result[0][0], 1e-14);
    }

    [Needs("cc")]
    [InlineData(false, 1e-12)]
    [InlineData(true, 1e-4)]
    public void AControllerFileAndItsCWrapAlike(bool inSingle, double allowed)
    {
        Controller controller = Specimens.RandomValueLaw(InTheInputMatrix);
        using CFolder folder = CFolder.Unverified(ControllerFile.Decode(ControllerFile.Encode(controller), null), inSingle);
        new CProgram(folder).AssertMatches(controller, allowed);
    }
}
