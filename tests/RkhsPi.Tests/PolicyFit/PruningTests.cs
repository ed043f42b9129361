using RkhsPi.PolicyFit;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

public class PruningTests
{
    private static readonly ControlProblem Problem = Plants.Of(["x2", "u"]);
    private static readonly LocalLaw Local = new(new BatchedPlant(Problem.Plant));
    private static readonly NaturalUnits Units = new([0.5, 2], [3]);
    private static readonly LawBuilder Builder = new(Problem.Plant, Local, Units);
    private static readonly Probe[] Probes = Probe.Of(Problem.Plant, new DomainSampler(Problem.Plant, 1).Uniform(500));

    [Fact]
    public void ALawGivesBackItsExpansion()
    {
        Expansion expansion = RandomExpansion(centers: 6, spare: 0);
        Expansion back = Builder.ExpansionOf(Builder.Unbounded(expansion).PolicyLaw!.Tables);
        Errors.AtMost(1e-6, Errors.Relative(Inputs(expansion), Inputs(back)));
    }

    // The twin has the largest weight of all, and yet nothing is lost without it.
    [Fact]
    public void ACenterThatAnotherCanStandInForGoesFirst()
    {
        Expansion expansion = RandomExpansion(centers: 4, spare: 1);
        expansion.AddCenter(expansion.Position(2).ToArray(), width: 0.5f);
        expansion.Numbers[expansion.WeightStart(4)] = 3;
        Sample[] samples = [.. Probes.Select(probe => Sample.Of(Problem.Plant, new(1, probe.State, 1, [], [], []), Local))];

        Expansion pruned = Pruning.To(4, expansion, samples, Units);

        Assert.Equal((4, 4), (pruned.CenterCount, pruned.MostCenters));
        Errors.AtMost(1e-3, Errors.Relative(Inputs(expansion), Inputs(pruned)));
    }

    private static double[] Inputs(Expansion expansion)
    {
        Controller controller = Builder.Unbounded(expansion);
        return Answer.Inputs(Probes.Select(probe => probe.Ask(controller)));
    }

    private static Expansion RandomExpansion(int centers, int spare)
    {
        Random random = new(1);
        float[] Numbers(int count) => [.. random.Numbers(count).Select(number => (float)number)];
        Expansion expansion = new(features: 2, outputs: 2, centers + spare);
        expansion.Numbers[1] = 0.3f;
        Numbers(3).CopyTo(expansion.Numbers, expansion.LinearStart(0));
        for (int j = 0; j < centers; j++)
        {
            expansion.AddCenter(Numbers(2), width: 0.5f);
            expansion.Numbers[expansion.WeightStart(j)] = 1 + random.NextSingle();
        }

        return expansion;
    }
}
