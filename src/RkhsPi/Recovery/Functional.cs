using RkhsPi.Kernels;
using RkhsPi.Recovery;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// A linear measurement of a function: a point value, a directional derivative, or a linear combination of those.
/// </summary>
public sealed class Functional
{
    private Functional(FunctionalTable terms) => Terms = terms;

    /// <summary>The number of coordinates of a point.</summary>
    public int Dimension => Terms.Dimension;

    internal FunctionalTable Terms { get; }

    /// <summary>The sum of two functionals.</summary>
    public static Functional operator +(Functional left, Functional right) => Combination([left, right], [1, 1]);

    /// <summary>The difference of two functionals.</summary>
    public static Functional operator -(Functional left, Functional right) => Combination([left, right], [1, -1]);

    /// <summary>A multiple of a functional.</summary>
    public static Functional operator *(double factor, Functional functional) => Combination([functional], [factor]);

    /// <summary>The functional s ↦ s(point).</summary>
    public static Functional Value(ReadOnlySpan<double> point)
    {
        KernelBasis.CheckFunctionals(point.Length, point, point);
        return new(FunctionalTable.Values(point.Length, point.ToArray()));
    }

    /// <summary>The functional s ↦ ⟨direction, ∇s(point)⟩.</summary>
    public static Functional Derivative(ReadOnlySpan<double> point, ReadOnlySpan<double> direction)
    {
        KernelBasis.CheckFunctionals(point.Length, point, direction);
        return new(FunctionalTable.Derivatives(point.Length, point.ToArray(), direction.ToArray()));
    }

    /// <summary>The sum of the functionals times their weights.</summary>
    public static Functional Combination(IReadOnlyList<Functional> functionals, ReadOnlySpan<double> weights)
    {
        ArgumentNullException.ThrowIfNull(functionals);
        Guard.Length(weights, functionals.Count);
        Guard.Finite(weights);
        return new(FunctionalList.Of(functionals, DimensionOf(functionals)).Combine(weights).Merge());
    }

    /// <summary>Measures a function.</summary>
    public double Apply(KernelExpansion function)
    {
        ArgumentNullException.ThrowIfNull(function);
        double result = function.Apply(FunctionalList.Of([this], function.Dimension).Terms).Sum();
        if (!double.IsFinite(result))
        {
            throw new ArgumentException("The result is not finite: the functional's points are too large.");
        }

        return result;
    }

    internal static int DimensionOf(IEnumerable<Functional> functionals) =>
        functionals.FirstOrDefault()?.Dimension
        ?? throw new ArgumentException("There must be at least one functional.", nameof(functionals));
}
