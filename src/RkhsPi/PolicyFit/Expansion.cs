using System.Runtime.CompilerServices;

namespace RkhsPi.PolicyFit;

/// <summary>
/// The fitted part of a law while it is trained, in natural units: b + L f + Σ wⱼ / (1 + gⱼ |M f − cⱼ|²).
/// It has an output for each input, and a last one for the cost to go. All its numbers lie in one list, so that a
/// gradient or an optimizer's moments have the same layout. They are M, then L with b as a last column, then for each
/// center cⱼ, log gⱼ and wⱼ.
/// </summary>
internal sealed class Expansion
{
    public Expansion(int features, int outputs, int mostCenters)
    {
        FeatureCount = features;
        OutputCount = outputs;
        MostCenters = mostCenters;

        Numbers = new float[CenterStart(mostCenters)];
        for (int i = 0; i < features; i++)
        {
            Numbers[i * features + i] = 1;
        }
    }

    public int FeatureCount { get; }

    public int OutputCount { get; }

    public int CenterCount { get; private set; }

    public int MostCenters { get; }

    public float[] Numbers { get; }

    /// <summary>How many of the numbers are in use.</summary>
    public int Length => CenterStart(CenterCount);

    public int CenterLength => FeatureCount + 1 + OutputCount;

    /// <summary>All numbers in use: the centers with their widths, the weights, the metric and the linear part.</summary>
    public Slab[] Slabs =>
    [
        new(CenterStart(0), CenterCount, FeatureCount + 1, CenterLength),
        new(WeightStart(0), CenterCount, OutputCount, CenterLength),
        new(0, FeatureCount, FeatureCount, FeatureCount),
        new(LinearStart(0), OutputCount, FeatureCount + 1, FeatureCount + 1),
    ];

    /// <summary>Where an output's row of L and its bias start.</summary>
    public int LinearStart(int output) => FeatureCount * FeatureCount + output * (FeatureCount + 1);

    public int CenterStart(int center) => LinearStart(OutputCount) + center * CenterLength;

    public int WeightStart(int center) => CenterStart(center) + FeatureCount + 1;

    public ReadOnlySpan<float> Position(int center) => Numbers.AsSpan(CenterStart(center), FeatureCount);

    /// <summary>log g.</summary>
    public ref float LogSharpness(int center) => ref Numbers[CenterStart(center) + FeatureCount];

    public ReadOnlySpan<float> Weights(int center) => Numbers.AsSpan(WeightStart(center), OutputCount);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static float SquaredDistance(ReadOnlySpan<float> a, ReadOnlySpan<float> b)
    {
        float sum = 0;
        for (int i = 0; i < a.Length; i++)
        {
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        }

        return sum;
    }

    /// <summary>M f.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public float[] Map(ReadOnlySpan<float> features)
    {
        float[] point = new float[FeatureCount];
        for (int k = 0; k < FeatureCount * FeatureCount; k++)
        {
            point[k / FeatureCount] += Numbers[k] * features[k % FeatureCount];
        }

        return point;
    }

    /// <summary>Adds a center whose weights are zero, so that the function stays as it is.</summary>
    public void AddCenter(ReadOnlySpan<float> position, float width)
    {
        position.CopyTo(Numbers.AsSpan(CenterStart(CenterCount)));
        LogSharpness(CenterCount) = -2 * MathF.Log(width);
        CenterCount++;
    }

    public Expansion Copy()
    {
        Expansion copy = new(FeatureCount, OutputCount, MostCenters);
        copy.CopyFrom(this);
        return copy;
    }

    /// <summary>A copy with only some of the centers, and no room for more.</summary>
    public Expansion With(IReadOnlyList<int> centers)
    {
        Expansion copy = new(FeatureCount, OutputCount, centers.Count) { CenterCount = centers.Count };
        Array.Copy(Numbers, copy.Numbers, CenterStart(0));
        foreach ((int place, int center) in centers.Index())
        {
            Array.Copy(Numbers, CenterStart(center), copy.Numbers, CenterStart(place), CenterLength);
        }

        return copy;
    }

    /// <summary>Takes over the numbers of an expansion with the same layout.</summary>
    public void CopyFrom(Expansion other)
    {
        CenterCount = other.CenterCount;
        other.Numbers.CopyTo(Numbers, 0);
    }
}
