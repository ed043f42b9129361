using System.Buffers;
using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>
/// Matrices that are borrowed until disposal. A search makes many alike, and first touching fresh memory costs more
/// than filling it.
/// </summary>
internal sealed class DenseArena : IDisposable
{
    // Arrays of more than 64 MB are not worth keeping around.
    private const int MaxPooled = 1 << 23;

    private readonly List<PinnedGCHandle<double[]>> borrowed = [];

    /// <summary>A matrix with arbitrary contents.</summary>
    public DenseView Rent(int rows, int columns)
    {
        int length = DenseView.StorageLength(rows, columns);
        if (length > MaxPooled)
        {
            return DenseView.Allocate(rows, columns);
        }

        double[] storage = ArrayPool<double>.Shared.Rent(length);
        borrowed.Add(new PinnedGCHandle<double[]>(storage));
        LargeArrays.AskForHugePages(storage.AsSpan(0, length));
        return DenseView.On(storage, rows, columns);
    }

    public void Dispose()
    {
        foreach (PinnedGCHandle<double[]> handle in borrowed)
        {
            ArrayPool<double>.Shared.Return(handle.Target);
            handle.Dispose();
        }

        borrowed.Clear();
    }
}
