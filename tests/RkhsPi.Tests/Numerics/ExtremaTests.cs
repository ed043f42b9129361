using System.Runtime.Intrinsics;
using RkhsPi.Formulas;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

/// <summary>With DOTNET_EnableHWIntrinsic=0 these take the path of Arm64.</summary>
public class ExtremaTests
{
    private static readonly double[] Numbers = [double.NaN, double.NegativeInfinity, -1, -0.0, 0, 2];

    [Fact]
    public void EveryWidthIsTheComparisonThatDefinesIt()
    {
        Check<Lanes512>();
        Check<Lanes256>();
        Check<Lanes128>();
        Check<Lanes64>();
        Assert.Equal(1, Packs.Clamp(Packs.Of(double.NaN), Packs.Of(1), Packs.Of(2))[0]);
        FloatBlock clamped = FloatBlock.Clamp(FloatBlock.Of(float.NaN), FloatBlock.Of(1), FloatBlock.Of(2));
        Assert.Equal(1, FloatBlock.Lane(ref clamped, 0));
    }

    [Fact]
    public void NoOtherFileUsesTheFormsThatDependOnTheProcessor()
    {
        static bool UsesThem(string text) => text.Contains("MinNative") || text.Contains("MaxNative");
        string[] files = Directory.GetFiles(Checkout.PathOf("src"), "*.cs", SearchOption.AllDirectories);
        Assert.EndsWith("Extrema.cs", Assert.Single(files, file => UsesThem(File.ReadAllText(file))));
    }

    [Fact]
    public void TheSineOfNanIsNanInAPackToo()
    {
        ExpressionGraph graph = new();
        PackTape tape = new([graph.Make(Operation.Sin, graph.Variable(0))], variableCount: 1);
        AlignedArray<Vector512<double>> slots = tape.CreateSlots();
        Vector512<double>[] sine = new Vector512<double>[1];
        slots[0] = Packs.Of(double.NaN);
        tape.Run(slots, sine);
        Assert.Equal(double.NaN, sine[0][0]);
    }

    private static void Check<T>()
        where T : unmanaged, ILanes<T>
    {
        foreach ((double a, double b) in Numbers.SelectMany(a => Numbers.Select(b => (a, b))))
        {
            Assert.Equal(a < b ? a : b, T.Least(T.Min(T.Of(a), T.Of(b))));
            Assert.Equal(a > b ? a : b, T.Least(T.Max(T.Of(a), T.Of(b))));
        }
    }
}
