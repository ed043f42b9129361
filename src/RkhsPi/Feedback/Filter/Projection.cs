using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Feedback;

/// <summary>
/// Moves the input to the one within the constraints that is nearest to the law's, by a few rounds of sequential quadratic
/// programming. Its rows are the constraints, then a lower and an upper bound for each input, and then those of the facets.
/// </summary>
/// <param name="model">The filter.</param>
/// <param name="variables">The variables of the formulas. The input among them is the first guess, and the result.</param>
/// <param name="values">What <see cref="FilterModel.Watch"/> gives for those, before and after.</param>
/// <param name="rows">The rows. Those with braking have their slopes and softness.</param>
/// <param name="offsets">The values of those at a zero input.</param>
/// <param name="facets">The facets.</param>
internal readonly ref struct Projection(
    FilterModel model, Span<double> variables, Span<double> values, Rows rows, ReadOnlySpan<double> offsets, FacetRows facets)
{
    private const int MostRounds = 4;

    // The rounds end once no constraint is passed by more than this, which its margin covers, and none at work has more to spare.
    private const double NearlyKept = 1e-3;

    // They also end once the input moves by less than this share of its usual size.
    private const double SmallMove = 1e-3;

    // Along the tangent of a curved limit a step could slide far off. So it is at most this share of the usual size.
    private const double TrustRadius = 0.75;

    // Rows are softer by this share of their squared effect, so that single precision has digits left.
    private const double LeastSoftness = 2e-5;

    // This share makes a limit at hand give way to the facets, though not to the law. It gets that once they are hopeless.
    // Held firmly there, it acted as a rate limit, and set some plants swinging fifty times too far.
    private const double YieldingSoftness = 0.1;

    private readonly Span<double> variables = variables;
    private readonly Span<double> values = values;
    private readonly Rows rows = rows;
    private readonly ReadOnlySpan<double> offsets = offsets;
    private readonly FacetRows facets = facets;

    private int Direct => model.Formulas.DirectCount;

    private Span<double> Input => model.InputIn(variables);

    private double LongestStep => model.IsCurved ? TrustRadius : double.PositiveInfinity;

    public static int RowCount(FilterModel model) => model.Count + 2 * model.M + FacetRows.RowCount(model);

    /// <summary>A constraint's value at the present input.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double ValueOf(int k) => k < Direct ? values[k] : offsets[k - Direct] + Small.Dot(Input, rows.Slopes(k));

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(ReadOnlySpan<double> wanted)
    {
        Span<double> step = stackalloc double[model.M];
        Span<double> inverse = stackalloc double[model.M * model.M];
        Small.Copy(model.InverseMetric, inverse);
        bool isYielding = false;
        for (int round = 0; round < MostRounds; round++)
        {
            if (round > 0 && model.IsCurved)
            {
                InvertHessian(inverse);
            }

            WriteFreeStep(wanted, inverse, step);
            Linearize(isYielding ? YieldingSoftness : LeastSoftness);
            double level = facets.Project(Input, inverse, step);
            if (!Spans.AllFinite(step))
            {
                return;
            }

            if (!isYielding && level > Allowance.HopelessLevel && Direct > model.Formulas.HardCount)
            {
                isYielding = true;
                continue;
            }

            EndOnActiveBounds(step);
            Small.AddScaled(1, step, Input);
            model.Inputs.Clip(Input);
            model.Watch.Run(variables, values);
            double move = model.LargestMove(step);
            bool wasCutShort = move > LongestStep - SmallMove;
            if (move < SmallMove || isYielding || (!wasCutShort && IsSettled()))
            {
                return;
            }
        }
    }

    // The tangent of a limit that is not convex pushes too far. At the edge of a trap, that left a hoist no force to stop with.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsSettled()
    {
        bool isSettled = true;
        for (int k = 0; k < Direct; k++)
        {
            bool hasPushedTooFar = rows.Multipliers[k] > 0 && values[k] < -NearlyKept;
            isSettled &= values[k] <= NearlyKept && !hasPushedTooFar;
        }

        return isSettled;
    }

    // Where a bound holds against a limit that cannot be kept, their large multipliers cancel. In single precision that
    // left an input a percent short of its bound.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void EndOnActiveBounds(Span<double> step)
    {
        for (int j = 0; j < step.Length; j++)
        {
            int lower = model.Count + 2 * j;
            int upper = lower + 1;
            step[j] = rows.Multipliers[lower] > 0 ? rows.Values[lower] * model.Tables.InputSizes[j] : step[j];
            step[j] = rows.Multipliers[upper] > 0 ? -rows.Values[upper] * model.Tables.InputSizes[j] : step[j];
        }
    }

    // That of the Lagrangian. Where a limit that is not convex makes it indefinite, the last one stays.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void InvertHessian(Span<double> inverse)
    {
        Span<double> hessian = stackalloc double[inverse.Length];
        Small.Copy(rows.Multipliers[..Direct], variables[model.Formulas.FirstWeight..]);
        model.Curvature.Run(variables, hessian);
        Small.AddScaled(1, model.Tables.Metric, hessian);
        _ = Small.Invert(hessian, inverse, model.M);
    }

    // The step if there were no rows.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteFreeStep(ReadOnlySpan<double> wanted, ReadOnlySpan<double> inverse, Span<double> step)
    {
        Span<double> pull = stackalloc double[model.M];
        Small.Copy(wanted, step);
        Small.AddScaled(-1, Input, step);
        Small.Multiply(model.Tables.Metric, step, pull);
        Small.Multiply(inverse, pull, step);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Linearize(double softnessPerEffect)
    {
        int hard = model.Formulas.HardCount;
        model.Slopes.Run(variables, rows.AllSlopes);
        Small.Copy(values[..hard], rows.Values);
        for (int k = hard; k < model.Count; k++)
        {
            double squaredEffect = model.SquaredEffect(rows.Slopes(k));
            if (k < Direct)
            {
                rows.Softness[k] = model.Tables.Constraints[k].Softness + softnessPerEffect * squaredEffect;
            }

            rows.Values[k] = Rows.Bounded(ValueOf(k), squaredEffect, rows.Softness[k]);
        }

        for (int j = 0; j < model.M; j++)
        {
            double least = model.Inputs.Lower[j] - Input[j];
            double most = model.Inputs.Upper[j] - Input[j];
            rows.WriteBounds(model.Count + 2 * j, j, model.Tables.InputSizes[j], least, most, LongestStep);
        }
    }
}
