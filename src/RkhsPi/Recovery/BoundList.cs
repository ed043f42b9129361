namespace RkhsPi.Recovery;

/// <summary>Lower and upper bounds on functionals. A bound may be infinite.</summary>
internal sealed record BoundList(FunctionalList Functionals, double[] Lower, double[] Upper)
{
    public int Count => Lower.Length;

    /// <summary>The size of the finite bounds, against which a violation is judged.</summary>
    public double Scale => Lower.Concat(Upper).Where(double.IsFinite).Select(Math.Abs).DefaultIfEmpty().Max();

    public static BoundList Of(IReadOnlyList<Bound> bounds, int dimension)
    {
        FunctionalList functionals = FunctionalList.Of([.. bounds.Select(bound => bound.Functional)], dimension);
        return new(functionals, [.. bounds.Select(bound => bound.Lower)], [.. bounds.Select(bound => bound.Upper)]);
    }

    public double Limit(int index, bool lower) => lower ? Lower[index] : Upper[index];

    /// <summary>How far a value lies outside one functional's bounds. It is negative inside.</summary>
    public double Violation(int index, double value) => Math.Max(Lower[index] - value, value - Upper[index]);

    /// <summary>By how much the worst bound is broken.</summary>
    public double Violation(double[] values)
    {
        double worst = 0;
        for (int i = 0; i < values.Length; i++)
        {
            worst = Math.Max(worst, Violation(i, values[i]));
        }

        return worst;
    }
}
