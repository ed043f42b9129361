using RkhsPi.Feedback;
using RkhsPi.Formulas;
using RkhsPi.Margins;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.PolicyFit;

/// <summary>A plant whose rates and limits are all linear in z: its states, its run-time parameters and its inputs.</summary>
/// <param name="Excesses">The excess of each limit.</param>
/// <param name="Next">The matrix that takes [z; 1] over the look-ahead time, with the input held.</param>
/// <param name="Between">Those that take it to the moments before that, of which a map has none.</param>
internal sealed record LinearLimits(Facet[] Excesses, Matrix Next, Matrix[] Between)
{
    /// <summary>The limits are watched at so many moments of each look-ahead time.</summary>
    public const int Moments = 4;

    // A model of delegates is linear if its linearization moves no state further off than this, in half-widths per look-ahead time.
    private const double MostMismatch = 1e-6;

    /// <summary>It is null for any other plant. Lock the limits' graph.</summary>
    public static LinearLimits? Of(Plant plant, Expression[] rates, FilterProbes probes, double[] units, double lookAhead)
    {
        int count = plant.Limits.Formulas.VariableCount;
        Expression[] formulas = [.. rates, .. plant.Limits.All.Select(limit => limit.Formula)];
        Expression[][] gradients = [.. formulas.Select(formula => formula.Graph.Gradient(formula, 0, count))];
        if (!gradients.All(gradient => gradient.All(slope => slope.IsConstant)))
        {
            return null;
        }

        double[] offsets = new double[formulas.Length];
        new Tape(formulas).Run(new double[count], offsets);
        static Facet Linear(Expression[] slopes, double offset) => new([.. slopes.Select(each => each.Number)], offset, default);
        Facet[] linear = [.. gradients.Zip(offsets, Linear)];
        bool Matches(Start start, double[] input)
        {
            double[] actual = new double[plant.N];
            _ = start.Plant.Rate(start.State, input, actual);
            double Mismatch(int i) => Math.Abs(actual[i] - linear[i].At([.. start.Numbers, .. input])) * lookAhead / plant.HalfWidths[i];
            return Enumerable.Range(0, plant.N).All(i => Mismatch(i) <= MostMismatch);
        }

        if (!probes.Starts.Zip(probes.Inputs, Matches).All(matches => matches))
        {
            return null;
        }

        Matrix held = Matrix.Build.DenseOfRowVectors(linear[..plant.N].Select(Row)).Resize(count + 1, count + 1);
        Matrix After(double time) =>
            plant.IsMap ? Matrix.Build.DenseIdentity(count + 1) + time * held : LinearFlow.Over(held, time).Exponential;
        Facet[] excesses = [.. linear[plant.N..].Zip(units, (limit, unit) => FacetOf(Row(limit) / unit))];
        Matrix[] between = plant.IsMap ? [] : [.. Enumerable.Range(1, Moments - 1).Select(k => After(k * lookAhead / Moments))];
        return new LinearLimits(excesses, After(lookAhead), between);
    }

    /// <summary>The facets that keep a limit within a margin while the input is held: at the ends of that time, and between.</summary>
    public (Facet[] AtEnds, Facet[] Between) FacetsOf(int k, LimitKind kind, double margin, double reserve)
    {
        Facet now = Excesses[k].DrawnIn(margin, new Allowance(reserve));
        Facet[] between = [.. Between.Select(motion => Before(now, motion))];
        return kind switch
        {
            LimitKind.State => ([Before(now, Next)], between),
            LimitKind.Mixed => ([now, Before(now, Next)], between),
            _ => ([], []),
        };
    }

    /// <summary>[slopes, offset].</summary>
    public static Vector Row(Facet facet) => Vector.Build.Dense([.. facet.Slopes, facet.Offset]);

    public static Facet FacetOf(Vector row, Allowance allowance = default) => new([.. row.SkipLast(1)], row[^1], allowance);

    /// <summary>The condition that another holds after some motion.</summary>
    public static Facet Before(Facet facet, Matrix motion) => FacetOf(Row(facet) * motion, facet.Allowance);
}
