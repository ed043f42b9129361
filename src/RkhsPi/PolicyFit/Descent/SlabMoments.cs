using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RkhsPi.Numerics;

namespace RkhsPi.PolicyFit;

/// <summary>A matrix among an expansion's numbers, such as the weights with a row for each center.</summary>
internal readonly record struct Slab(int Start, int Rows, int Columns, int Stride)
{
    /// <summary>The same numbers, in parts that an <see cref="Eigenbasis"/> has room for.</summary>
    public IEnumerable<Slab> Parts()
    {
        for (int first = 0; first < Rows; first += FloatRows.Length)
        {
            yield return this with { Start = Start + first * Stride, Rows = Math.Min(Rows - first, FloatRows.Length) };
        }
    }
}

/// <summary>
/// Adam's moments and steps for one slab, in the basis in which its rows' gradients are uncorrelated. That is the one-sided
/// form of SOAP (Vyas and others, arXiv:2409.11321). Neighbouring centers do nearly the same, so steps along the axes would
/// mostly undo each other: with twelve states they left over twice the loss.
/// </summary>
internal sealed class SlabMoments(Slab slab)
{
    // Adam's usual memory of the gradient, and a short one of its size, since the loss changes with each round's samples.
    private const float MeanMemory = 0.9f;
    private const float SquareMemory = 0.995f;

    // The basis settles in the first steps, and then changes slowly. With under half of this upkeep, three plants' losses
    // were 2 to 15% higher.
    private const int StepsPerUpdate = 128;
    private const int StepsPerObservation = 2;
    private const int FirstUpdate = 4;

    private readonly Eigenbasis basis = new(slab.Rows, slab.Columns);
    private readonly AlignedArray<float> columns = new(slab.Columns * FloatRows.Length);
    private readonly float[] rotated = Padded(slab);
    private readonly float[] means = Padded(slab);
    private readonly float[] squares = Padded(slab);
    private int steps;

    /// <summary>Moves the slab's numbers against the sum of some gradients, each by up to about its rate times the pace.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(float[] numbers, float[][] gradients, float[] rates, double pace)
    {
        steps++;
        if (steps % StepsPerUpdate == 0 || (steps is >= FirstUpdate and < StepsPerUpdate && int.IsPow2(steps)))
        {
            basis.RotateBack(means, columns);
            basis.Update();
            basis.Rotate(columns, means);
        }

        Gather(gradients, rates);
        if (steps < StepsPerUpdate || steps % StepsPerObservation == 0)
        {
            basis.Observe(columns);
        }

        basis.Rotate(columns, rotated);
        Normalize((float)(pace * Math.Sqrt(1 - Math.Pow(SquareMemory, steps))));
        basis.RotateBack(rotated, columns);
        Move(numbers, rates);
    }

    // The padding lets a loop over whole registers pass the last number.
    private static float[] Padded(Slab slab) => new float[slab.Rows * slab.Columns + Vector<float>.Count - 1];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Vector<float>> Vectors(float[] numbers) => MemoryMarshal.Cast<float, Vector<float>>(numbers.AsSpan());

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Gather(float[][] gradients, float[] rates)
    {
        columns.Span.Clear();
        foreach (float[] gradient in gradients)
        {
            for (int k = 0; k < slab.Columns; k++)
            {
                Span<float> column = columns.Row(k, FloatRows.Length)[..slab.Rows];
                for (int j = 0, at = slab.Start + k; j < column.Length; j++, at += slab.Stride)
                {
                    column[j] += rates[at] * gradient[at];
                }
            }
        }
    }

    // Replaces the rotated gradient by the step.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Normalize(float pace)
    {
        // Keeps the step finite for a number that has had no gradient, and the moments out of the slow denormal range.
        Vector<float> tiny = new(1e-24f);
        Span<Vector<float>> gradient = Vectors(rotated);
        Span<Vector<float>> mean = Vectors(means);
        Span<Vector<float>> square = Vectors(squares);
        for (int k = 0; k < gradient.Length; k++)
        {
            mean[k] = MeanMemory * mean[k] + (1 - MeanMemory) * gradient[k];
            square[k] = SquareMemory * square[k] + (1 - SquareMemory) * gradient[k] * gradient[k] + tiny;
            gradient[k] = pace * mean[k] / Vector.SquareRoot(square[k]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Move(float[] numbers, float[] rates)
    {
        for (int k = 0; k < slab.Columns; k++)
        {
            Span<float> column = columns.Row(k, FloatRows.Length)[..slab.Rows];
            for (int j = 0, at = slab.Start + k; j < column.Length; j++, at += slab.Stride)
            {
                numbers[at] -= rates[at] * column[j];
            }
        }
    }
}
