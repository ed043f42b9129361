using RkhsPi.Numerics;

namespace RkhsPi.PolicyFit;

/// <summary>Puts new centers on samples, more often where the fit's errors cost more.</summary>
internal static class CenterPlacement
{
    // The centers are drawn from this many blocks of samples.
    private const int BlocksLookedAt = 64;

    // A new center reaches about as far as its third nearest neighbour. Training then finds its true width.
    private const int Neighbour = 3;
    private const float LeastWidth = 0.02f;

    public static void Grow(Expansion expansion, int centerCount, SampleBlocks samples, Adam adam, Random random)
    {
        if (centerCount <= expansion.CenterCount)
        {
            return;
        }

        int[] blocks = [.. Enumerable.Range(0, BlocksLookedAt).Select(_ => samples.Draw(random))];
        double[] chances = [.. adam.Losses(blocks).SelectMany(Chances)];
        float[][] added =
        [
            .. WeightedDraw.Indices(chances, centerCount - expansion.CenterCount, random)
                .Select(k => expansion.Map(FeaturesOf(samples, blocks[k / FloatBlock.Lanes], k % FloatBlock.Lanes))),
        ];
        float[] Placed(int center) => expansion.Position(center).ToArray();
        float[][] all = [.. Enumerable.Range(0, expansion.CenterCount).Select(Placed), .. added];
        foreach (float[] position in added)
        {
            float[] distances = [.. all.Select(other => MathF.Sqrt(Expansion.SquaredDistance(position, other)))];
            Array.Sort(distances);
            float width = distances.Length > Neighbour ? distances[Neighbour] : 1;
            expansion.AddCenter(position, Math.Max(width, LeastWidth));
        }
    }

    // The root keeps a few huge losses, as at a jump, from drawing every center.
    private static double[] Chances(FloatBlock losses)
    {
        double[] chances = new double[FloatBlock.Lanes];
        for (int lane = 0; lane < chances.Length; lane++)
        {
            chances[lane] = Math.Sqrt(Math.Abs(FloatBlock.Lane(ref losses, lane))) + 1e-12;
        }

        return chances;
    }

    private static float[] FeaturesOf(SampleBlocks samples, int block, int lane) =>
        [.. samples.Features(block).ToArray().Select(feature => FloatBlock.Lane(ref feature, lane))];
}
