using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>Keeps the limits on the inputs alone exactly, provided that they are convex.</summary>
internal static class InputSet
{
    // A second chord is drawn only from an input that is beyond a limit by more than this.
    private const double FarBeyond = 0.01;
    private const int MostChords = 2;

    /// <summary>
    /// Draws the input among the variables toward the holding input until it is inside. The values begin with its own.
    /// A convex function lies below its chord, so where the chord is zero, the limit holds.
    /// </summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void DrawIn(
        FilterModel model, Span<double> variables, ReadOnlySpan<double> holding, ReadOnlySpan<double> values)
    {
        ReadOnlySpan<double> outer = values[..model.Formulas.HardCount];
        if (Small.AllAtMost(outer, 0))
        {
            return;
        }

        Span<double> input = model.InputIn(variables);
        Span<double> outside = stackalloc double[model.M];
        Span<double> inner = stackalloc double[outer.Length];
        Small.Copy(input, outside);
        Small.Copy(holding, input);
        int chords = Small.AllAtMost(outer, FarBeyond) ? 1 : MostChords;
        for (int chord = 0; chord < chords; chord++)
        {
            model.Hard.Run(variables, inner);
            Small.Blend(ShareInside(inner, outer), outside, input);
        }

        model.Inputs.Clip(input);
    }

    // How far from the inner point to the outer one the first chord reaches zero. Where a value is NaN, that is at once.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double ShareInside(ReadOnlySpan<double> inner, ReadOnlySpan<double> outer)
    {
        double share = 1;
        for (int k = 0; k < outer.Length; k++)
        {
            double crossing = outer[k] <= 0 ? 1 : inner[k] / (inner[k] - outer[k]);
            share = crossing > 0 ? Math.Min(share, crossing) : 0;
        }

        return share;
    }
}
