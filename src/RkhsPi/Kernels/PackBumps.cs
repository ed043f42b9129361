using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RkhsPi.Numerics;
using Floats = System.Runtime.Intrinsics.Vector256<float>;

namespace RkhsPi.Kernels;

/// <summary>The sums of a <see cref="BumpTable"/> at eight points, in single precision, with a point in each lane.</summary>
internal sealed class PackBumps
{
    // So many centers are in flight together.
    private const int GroupSize = 4;

    private readonly int dimension;

    // For each group: its coordinates, its squared widths, and its weights. Padding has zero weights.
    private readonly Group[] table;

    // The weights are in these units, which keeps them within single precision.
    private readonly double[] units;

    /// <inheritdoc cref="BumpTable(double[], double[], double[], int, int, int)"/>
    public PackBumps(double[] centers, double[] squaredWidths, double[] weights, int dimension, int outputs)
    {
        this.dimension = dimension;
        double Unit(int output) => Spans.MaxAbs([.. weights.Where((_, at) => at % outputs == output)]) + double.Epsilon;
        units = [.. Enumerable.Range(0, outputs).Select(Unit)];
        int length = dimension + 1 + outputs;
        table = new Group[(squaredWidths.Length + GroupSize - 1) / GroupSize * length];
        for (int j = 0; j < table.Length / length * GroupSize; j++)
        {
            IEnumerable<double> inUnits = units.Select((unit, k) => weights[j * outputs + k] / unit);
            double[] numbers = j < squaredWidths.Length
                ? [.. centers.AsSpan(j * dimension, dimension), squaredWidths[j], .. inUnits]
                : [.. new double[dimension], 1, .. new double[outputs]];
            for (int row = 0; row < length; row++)
            {
                table[j / GroupSize * length + row][j % GroupSize] = (float)numbers[row];
            }
        }
    }

    /// <summary>Adds each output's sum to it.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddSums(ReadOnlySpan<Pack> point, Span<Pack> sums)
    {
        Span<Floats> narrow = stackalloc Floats[dimension];
        Span<Floats> totals = stackalloc Floats[units.Length];
        totals.Clear();
        for (int i = 0; i < narrow.Length; i++)
        {
            narrow[i] = Vector256.Narrow(point[i].GetLower(), point[i].GetUpper());
        }

        AddGroups(table, narrow, totals);
        for (int k = 0; k < totals.Length; k++)
        {
            sums[k] += units[k] * Vector512.Create(Vector256.WidenLower(totals[k]), Vector256.WidenUpper(totals[k]));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void AddGroups(ReadOnlySpan<Group> table, ReadOnlySpan<Floats> point, Span<Floats> totals)
    {
        for (; !table.IsEmpty; table = table[(point.Length + 1 + totals.Length)..])
        {
            ref readonly Group widths = ref table[point.Length];
            Floats a = Vector256.Create(widths[0]);
            Floats b = Vector256.Create(widths[1]);
            Floats c = Vector256.Create(widths[2]);
            Floats d = Vector256.Create(widths[3]);
            for (int i = 0; i < point.Length; i++)
            {
                Floats coordinate = point[i];
                AddSquare(coordinate - Vector256.Create(table[i][0]), ref a);
                AddSquare(coordinate - Vector256.Create(table[i][1]), ref b);
                AddSquare(coordinate - Vector256.Create(table[i][2]), ref c);
                AddSquare(coordinate - Vector256.Create(table[i][3]), ref d);
            }

            // One division serves two centers, since it takes several times as long as a product.
            Floats first = Floats.One / (a * b);
            Floats second = Floats.One / (c * d);
            (a, b, c, d) = (first * b, first * a, second * d, second * c);
            ReadOnlySpan<Group> weights = table.Slice(point.Length + 1, totals.Length);
            for (int k = 0; k < totals.Length; k++)
            {
                Floats left = Vector256.MultiplyAddEstimate(Vector256.Create(weights[k][0]), a, b * weights[k][1]);
                Floats right = Vector256.MultiplyAddEstimate(Vector256.Create(weights[k][2]), c, d * weights[k][3]);
                totals[k] += left + right;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddSquare(Floats distance, ref Floats sum) => sum = Vector256.MultiplyAddEstimate(distance, distance, sum);

    [InlineArray(GroupSize)]
    private struct Group
    {
        private float first;
    }
}
