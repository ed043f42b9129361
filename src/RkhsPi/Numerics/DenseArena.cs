using System.Buffers;
using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>Matrices that are borrowed until disposal. A search makes many alike, and first touching fresh memory costs more than filling it.</summary>
internal sealed class DenseArena : IDisposable
{
    // Larger arrays are not worth keeping around.
    private const int MaxPooled = 1 << 23;

    private readonly List<PinnedGCHandle<double[]>> borrowed = [];

    /// <summary>A matrix with arbitrary contents.</summary>
    public DenseView Rent(int rows, int columns) => DenseView.Allocate(rows, columns, length =>
    {
        if (length > MaxPooled)
        {
            return null;
        }

        borrowed.Add(new(ArrayPool<double>.Shared.Rent(length)));
        return borrowed[^1].Target;
    });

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
