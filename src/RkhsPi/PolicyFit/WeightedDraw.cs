namespace RkhsPi.PolicyFit;

internal static class WeightedDraw
{
    /// <summary>
    /// Draws indices in proportion to their chances. The draws are evenly spaced from one random point, so an index
    /// repeats only if its chance calls for it.
    /// </summary>
    public static int[] Indices(double[] chances, int count, Random random)
    {
        double total = chances.Sum();
        int[] drawn = new int[chances.Length == 0 ? 0 : count];
        double shift = random.NextDouble();
        double passed = 0;
        int index = 0;
        for (int k = 0; k < drawn.Length; k++)
        {
            double mark = (k + shift) / count * total;
            while (index < chances.Length - 1 && passed + chances[index] < mark)
            {
                passed += chances[index];
                index++;
            }

            drawn[k] = index;
        }

        return drawn;
    }
}
