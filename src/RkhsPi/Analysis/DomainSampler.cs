using RkhsPi.Problems;

namespace RkhsPi.Analysis;

/// <summary>Seeded lists of states of a plant's domain, or of a copy scaled about the set-point, stored row by row.</summary>
internal sealed class DomainSampler(Plant plant, int seed, double extent = 1)
{
    private readonly Random random = new(seed);
    private readonly Box domain = extent == 1 ? plant.Problem.Domain
        : new([.. plant.Setpoint.Zip(plant.LowerOffsets, (at, low) => at + extent * low)], [.. plant.Setpoint.Zip(plant.UpperOffsets, (at, high) => at + extent * high)]);
    private readonly int n = plant.N;

    public double[] Uniform(int count) => domain.Sample(count, random);

    /// <summary>Every corner if there are no more than the given number, and else that many at random.</summary>
    public double[] Corners(int most)
    {
        bool all = n < 30 && 1 << n <= most;
        double[] states = new double[(all ? 1 << n : most) * n];
        for (int k = 0; k < states.Length; k++)
        {
            states[k] = (all ? (k / n >> (k % n)) & 1 : random.Next(2)) == 0 ? domain.Lower[k % n] : domain.Upper[k % n];
        }

        return states;
    }

    /// <summary>States on the faces that do not hold the set-point. With <paramref name="edges"/>, some lie on several faces.</summary>
    public double[] Boundary(int count, bool edges = false)
    {
        double[] states = Uniform(count);
        for (int row = 0; row < states.Length; row += n)
        {
            do
            {
                int i = random.Next(n);
                bool lower = plant.Setpoint[i] == domain.Upper[i] || (plant.Setpoint[i] != domain.Lower[i] && random.Next(2) == 0);
                states[row + i] = lower ? domain.Lower[i] : domain.Upper[i];
            }
            while (edges && n > 2 && random.Next(2) == 0);
        }

        return states;
    }

    /// <summary>States at all distances from the set-point. Uniform ones are almost never near it in many dimensions.</summary>
    public double[] Inward(int count) => Inward(count, draw => 0.02 + 0.98 * draw);

    /// <summary>States from 0.3% to 10% of the way from the set-point to the boundary, evenly on a logarithmic scale.</summary>
    public double[] Near(int count) => Inward(count, draw => 0.1 * Math.Pow(0.03, draw));

    /// <summary>Starts for closed-loop runs: corners, which are the hardest, then faces, then the interior.</summary>
    public double[][] Starts(int count)
    {
        double[] corners = Corners(count / 2);
        int rest = count - corners.Length / n;
        return [.. corners.Concat(Boundary(rest / 2, edges: true)).Concat(Uniform(rest - rest / 2)).Chunk(n)];
    }

    private double[] Inward(int count, Func<double, double> share)
    {
        double[] states = Boundary(count);
        for (int row = 0; row < states.Length; row += n)
        {
            double fraction = share(random.NextDouble());
            for (int i = 0; i < n; i++)
            {
                states[row + i] = double.Lerp(plant.Setpoint[i], states[row + i], fraction);
            }
        }

        return states;
    }
}
