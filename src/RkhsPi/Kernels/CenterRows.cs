using System.Runtime.CompilerServices;

namespace RkhsPi.Kernels;

/// <summary>The numbers of one center y with direction b that do not depend on the point.</summary>
internal readonly record struct CenterScalars(double YY, double YB, double ValueWeight)
{
    /// <summary>The scalars of each row of a table.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static CenterScalars[] Of(FunctionalTable centers)
    {
        CenterScalars[] scalars = new CenterScalars[centers.Count];
        for (int j = 0; j < scalars.Length; j++)
        {
            ReadOnlySpan<double> y = centers.Point(j);
            ReadOnlySpan<double> b = centers.Direction(j);
            scalars[j] = new CenterScalars(Panel.OrderedDot(y, y), Panel.OrderedDot(y, b), centers.ValueWeights[j]);
        }

        return scalars;
    }
}

/// <summary>
/// A pinned basis, as the block loops read it. They put points in the lanes, and broadcast the centers.
/// </summary>
internal readonly unsafe struct CenterRows(
    KernelBasis basis, double* points, double* directions, CenterScalars* scalars)
{
    public readonly KernelLoops Loops = basis.Loops;
    public readonly KernelShape Shape = new(basis.Kernel, basis.Dimension);
    public readonly int Dimension = basis.Dimension;
    public readonly int Count = basis.Count;
    public readonly double* Points = points;
    public readonly double* Directions = directions;
    public readonly CenterScalars* Scalars = scalars;
}
