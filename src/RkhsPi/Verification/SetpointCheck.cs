using RkhsPi.Feedback;
using RkhsPi.Margins;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>Whether the loop is stable at its set-point and rests there, all over the run-time range.</summary>
internal sealed class SetpointCheck(LoopBuilder loops, CancellationToken cancellation)
{
    // With up to four states so many values are tried, which meets a band of 0.05% of any one parameter's range.
    // The eigenvalues of a larger plant take longer, so it gets fewer.
    private const int MostPoints = 4096;
    private const int LeastPoints = 64;
    private const int SmallPlant = 4;

    // A changed plant that rests further off than this share of the domain's half-width does so by more than rounding.
    private const double RoundingOffset = 1e-8;

    public bool IsStable { get; private set; } = true;

    /// <summary>What is wrong, or null.</summary>
    /// <param name="linearized">The loops that runs were made in. These take account of any delay.</param>
    /// <param name="seed">The seed of the other values of the parameters.</param>
    public string? Failure(LinearLoop[] linearized, int seed)
    {
        LinearLoop[] all = [.. linearized, .. FaultyBetween(seed).Take(1).Select(loop => new LinearLoop(loop))];
        if (all.FirstOrDefault(linear => !linear.IsStable) is { } unstable)
        {
            IsStable = false;
            Plant plant = unstable.Loop.Plant;
            string where = plant.Parameters.Length == 0 ? "" : $" with {plant.DescribeParameters()}";
            string cause = unstable.DelayMargin is double margin
                ? Invariant($": the delay is above its margin of {margin:G3} s")
                : "";
            return $"The closed loop is unstable at the set-point{where}{cause}.";
        }

        if (all.FirstOrDefault(linear => linear.RestOffset > AllowedOffset) is not { } offset)
        {
            return null;
        }

        const string Advice = " The changed plant needs another holding input, which integral action would find.";
        string place = offset.Loop.Plant.Describe(offset.RestPoint);
        string sentence = $"The closed loop does not rest at the set-point, but near {place}.";
        return loops.ChangesPlant ? sentence + Advice : sentence;
    }

    private double AllowedOffset => loops.ChangesPlant ? RoundingOffset : LoopJacobians.MaxRestOffset;

    private IEnumerable<Loop> FaultyBetween(int seed)
    {
        Plant nominal = loops.NominalPlant;
        double share = Math.Pow((double)SmallPlant / nominal.N, 2);
        int count = loops.HasOpenParameters ? (int)Math.Clamp(MostPoints * share, LeastPoints, MostPoints) : 0;
        double[][] points = count == 0 ? [] : ParameterRange.Of(nominal.Problem).LatinHypercube(count, new Random(seed));
        Loop?[] faulty = new Loop?[count];
        Workers.For(count, nominal.Problem.IsThreadSafe, k =>
        {
            cancellation.ThrowIfCancellationRequested();
            LoopJacobians linear = new(loops.UnderController(loops.PlantAt(points[k])));
            bool isSound = linear.IsStable && linear.RestOffset().InfinityNorm() <= AllowedOffset;
            faulty[k] = isSound ? null : linear.Loop;
        });
        return faulty.OfType<Loop>();
    }
}
