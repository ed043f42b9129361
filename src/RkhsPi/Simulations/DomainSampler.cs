using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>
/// Seeded lists of states of a plant's domain, or of a copy scaled about the set-point, stored row by row.
/// </summary>
internal sealed class DomainSampler(Plant plant, int seed, double extent = 1)
{
    private readonly Random random = new(seed);
    private readonly Box domain = ScaledDomain(plant, extent);
    private readonly int n = plant.N;

    public double[] Uniform(int count) => domain.Sample(count, random);

    /// <summary>Every corner if there are no more than the given number, and else that many at random.</summary>
    public double[] Corners(int most)
    {
        int count = (int)Math.Min(Math.Pow(2, n), most);
        int inOrder = count == Math.Pow(2, n) ? count : 1;
        return [.. Enumerable.Range(0, count).SelectMany(k => domain.Corner(k, inOrder, random))];
    }

    /// <summary>States on the faces that do not hold the set-point.</summary>
    /// <param name="count">The number of states.</param>
    /// <param name="edges">Whether some of them lie on several faces.</param>
    public double[] Boundary(int count, bool edges = false)
    {
        double[] states = Uniform(count);
        for (int row = 0; row < states.Length; row += n)
        {
            do
            {
                int i = random.Next(n);
                states[row + i] = DrawFace(i);
            }
            while (edges && n > 2 && random.Next(2) == 0);
        }

        return states;
    }

    /// <summary>
    /// States at all distances from the set-point. Uniform ones are almost never near it in many dimensions.
    /// </summary>
    public double[] Inward(int count) => Inward(count, draw => 0.02 + 0.98 * draw);

    /// <summary>
    /// States from 0.3% to 10% of the way from the set-point to the boundary, evenly on a logarithmic scale.
    /// </summary>
    public double[] Near(int count) => Inward(count, draw => 0.1 * Math.Pow(0.03, draw));

    /// <summary>Starts for closed-loop runs: corners, which are the hardest, then faces, then the interior.</summary>
    public double[][] Starts(int count)
    {
        double[] corners = Corners(count / 2);
        int rest = count - corners.Length / n;
        double[] faces = Boundary(rest / 2, edges: true);
        double[] interior = Uniform(rest - rest / 2);
        return [.. corners.Concat(faces).Concat(interior).Chunk(n)];
    }

    /// <summary>How many of that many <see cref="Starts"/> are uniform. They come last.</summary>
    public int UniformStarts(int count)
    {
        int rest = count - (int)Math.Min(Math.Pow(2, n), count / 2);
        return rest - rest / 2;
    }

    private static Box ScaledDomain(Plant plant, double extent)
    {
        if (extent == 1)
        {
            return plant.Domain;
        }

        double[] lower = [.. plant.Setpoint.Zip(plant.LowerOffsets, (at, offset) => at + extent * offset)];
        double[] upper = [.. plant.Setpoint.Zip(plant.UpperOffsets, (at, offset) => at + extent * offset)];
        return new(lower, upper);
    }

    private double DrawFace(int i)
    {
        if (plant.Setpoint[i] == domain.Upper[i])
        {
            return domain.Lower[i];
        }

        if (plant.Setpoint[i] == domain.Lower[i])
        {
            return domain.Upper[i];
        }

        return random.Next(2) == 0 ? domain.Lower[i] : domain.Upper[i];
    }

    private double[] Inward(int count, Func<double, double> shareOfWay)
    {
        double[] states = Boundary(count);
        for (int row = 0; row < states.Length; row += n)
        {
            double share = shareOfWay(random.NextDouble());
            for (int i = 0; i < n; i++)
            {
                states[row + i] = double.Lerp(plant.Setpoint[i], states[row + i], share);
            }
        }

        return states;
    }
}
