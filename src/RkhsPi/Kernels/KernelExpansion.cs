using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// A function s of a kernel's Hilbert space: a weighted sum of kernel translates and their derivatives. Lists of points
/// are stored row by row. An expansion is immutable and safe to share between threads, and evaluating it allocates
/// nothing after the first call.
/// </summary>
public sealed class KernelExpansion
{
    private readonly KernelBasis basis;

    /// <summary>The sum of the basis functions of the terms, whose weights are part of them.</summary>
    internal KernelExpansion(Kernel kernel, FunctionalTable terms) => basis = new(kernel, terms);

    /// <summary>The kernel.</summary>
    public Kernel Kernel => basis.Kernel;

    /// <summary>The number of coordinates of a point.</summary>
    public int Dimension => basis.Dimension;

    /// <summary>The number of centers.</summary>
    public int Count => basis.Count;

    internal FunctionalTable Terms => basis.Table;

    // Two threads may both build it; either copy will do.
    internal PointEvaluator Evaluator => field ??= new(basis);

    /// <summary>The value at a point.</summary>
    /// <exception cref="ArgumentException">The length is wrong, or the point is too large or not finite.</exception>
    public double Value(ReadOnlySpan<double> point) => Evaluate(point, stackalloc double[Dimension]);

    /// <summary>Returns the value at a point, and writes the gradient, which may take the point's place.</summary>
    /// <exception cref="ArgumentException">A length is wrong, or the point is too large or not finite.</exception>
    public double Evaluate(ReadOnlySpan<double> point, Span<double> gradient)
    {
        Guard.Length(point, Dimension);
        Guard.Length(gradient, Dimension);
        Guard.Finite(point);
        Span<double> result = stackalloc double[Dimension];
        double value = Evaluator.Evaluate(point, result, out _);
        CheckResult([value], result);
        result.CopyTo(gradient);
        return value;
    }

    /// <summary>
    /// Writes the values at many points, and their gradients unless that span is empty. Uses all threads.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// A length is wrong, a point is too large or not finite, or two of the spans overlap.
    /// </exception>
    public void EvaluateBatch(ReadOnlySpan<double> points, Span<double> values, Span<double> gradients)
    {
        Guard.Length(values, Guard.Rows(points, Dimension));
        Guard.Length(gradients, gradients.IsEmpty ? 0 : points.Length);
        Guard.Finite(points);
        Aliasing.Refuse(values, points);
        Aliasing.Refuse(gradients, points);
        Aliasing.Refuse(gradients, values);
        EvaluateUnchecked(points, values, gradients, []);
        CheckResult(values, gradients);
    }

    /// <summary>Writes ⟨aᵢ, ∇s(xᵢ)⟩ − targetᵢ for points xᵢ with directions aᵢ. Uses all threads.</summary>
    /// <exception cref="ArgumentException">
    /// A length is wrong, a number is too large or not finite, or the residuals overlap another span.
    /// </exception>
    public void Residuals(
        ReadOnlySpan<double> points,
        ReadOnlySpan<double> directions,
        ReadOnlySpan<double> targets,
        Span<double> residuals)
    {
        Guard.Length(targets, KernelBasis.CheckFunctionals(Dimension, points, directions));
        Guard.Length(residuals, targets.Length);
        Aliasing.Refuse(residuals, points);
        Aliasing.Refuse(residuals, directions);
        Aliasing.Refuse(residuals, targets);
        GramJob.Run(basis, new FunctionalRows(points, directions), GramOutput.Sums, residuals, 0);
        Spans.AddScaled(-1, targets, residuals);
        CheckResult(residuals, []);
    }

    /// <summary>
    /// The batch loop, which can also give the squared distance from each point to its nearest center.
    /// </summary>
    internal void EvaluateUnchecked(
        ReadOnlySpan<double> points, Span<double> values, Span<double> gradients, Span<double> nearest)
    {
        // The loop trusts its lengths, and these slices throw if a span is too short.
        points = points[..(values.Length * Dimension)];
        gradients = gradients.IsEmpty ? [] : gradients[..points.Length];
        nearest = nearest.IsEmpty ? [] : nearest[..values.Length];
        GradientJob.Run(basis, points, values, gradients, nearest);
    }

    /// <summary>Applies each functional, or those in the given rows, to this function.</summary>
    internal double[] Apply(FunctionalTable functionals, int[]? rows = null)
    {
        double[] result = new double[rows?.Length ?? functionals.Count];
        if (result.Length > 0)
        {
            GramJob.Run(basis, new FunctionalRows(functionals, rows), GramOutput.Sums, result, 0);
        }

        return result;
    }

    /// <summary>The function (1 − fraction) this + fraction other, for the same kernel.</summary>
    internal KernelExpansion Blend(KernelExpansion other, double fraction) =>
        new(Kernel, Terms.Scale(1 - fraction).Concat(other.Terms.Scale(fraction)).Merge());

    private static void CheckResult(ReadOnlySpan<double> values, ReadOnlySpan<double> gradients)
    {
        if (!Spans.AllFinite(values) || !Spans.AllFinite(gradients))
        {
            throw new ArgumentException("The result is not finite: an argument is too large, or is itself not finite.");
        }
    }
}
