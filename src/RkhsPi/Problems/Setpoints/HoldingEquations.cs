using RkhsPi.Formulas;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// The equations F(x₀, u) = 0 that decide the unknown holding inputs, and a Newton step on them as formulas, which is
/// their closed form where they are affine.
/// </summary>
internal sealed class HoldingEquations
{
    // A row of ∂F/∂u adds nothing if this little of it is left beside the rows before it.
    private const double Dependent = 1e-8;

    private readonly int m;

    public HoldingEquations(Plant plant)
    {
        m = plant.M;
        Unknown = Equilibrium.UnknownInputs(plant.Problem);
        Units = [.. Unknown.Select(j => 1 / Math.Sqrt(plant.Law.Weight[j * m + j]))];
        Rows = IndependentRows(new ModelDerivatives(plant).InputJacobian(plant.Setpoint, plant.Law.Holding));
    }

    /// <summary>The inputs to solve for.</summary>
    public int[] Unknown { get; }

    /// <summary>How much of each of them costs one.</summary>
    public double[] Units { get; }

    /// <summary>The states whose equations are solved. The others follow, or no input changes them.</summary>
    public int[] Rows { get; }

    /// <summary>Changes the input by the cheapest step that cancels the rates to first order.</summary>
    /// <param name="rates">F, one entry per state.</param>
    /// <param name="slopes">∂F/∂u, row by row.</param>
    /// <param name="units"><see cref="Units"/>.</param>
    /// <param name="input">The input to improve.</param>
    public void Step(Expression[] rates, Expression[] slopes, Expression[] units, Expression[] input)
    {
        // Gram-Schmidt on the equations. Each is stored as its slopes, its rate, and the square of its slopes.
        int count = Unknown.Length;
        int width = count + 2;
        Span<Expression> scratch = new Expression[Rows.Length * width];
        for (int r = 0; r < Rows.Length; r++)
        {
            Span<Expression> equation = scratch.Slice(r * width, width);
            for (int k = 0; k < count; k++)
            {
                equation[k] = slopes[Rows[r] * m + Unknown[k]] * units[k];
            }

            equation[count] = rates[Rows[r]];
            for (int earlier = 0; earlier < r; earlier++)
            {
                Span<Expression> other = scratch.Slice(earlier * width, width);
                Expression share = Dot(equation, other, count) / other[count + 1];
                for (int k = 0; k <= count; k++)
                {
                    equation[k] -= share * other[k];
                }
            }

            equation[count + 1] = Dot(equation, equation, count);
            Expression length = equation[count] / equation[count + 1];
            for (int k = 0; k < count; k++)
            {
                input[Unknown[k]] -= length * equation[k] * units[k];
            }
        }
    }

    private static Expression Dot(ReadOnlySpan<Expression> a, ReadOnlySpan<Expression> b, int count)
    {
        Expression sum = a[0] * b[0];
        for (int k = 1; k < count; k++)
        {
            sum += a[k] * b[k];
        }

        return sum;
    }

    // The strongest rows come first, since they are the least likely to vanish elsewhere in the run-time range.
    private int[] IndependentRows(double[] slopes)
    {
        double[][] rows = [.. slopes.Chunk(m).Select(row => Unknown.Select((j, k) => row[j] * Units[k]).ToArray())];
        List<int> chosen = [];
        foreach (int i in Enumerable.Range(0, rows.Length).OrderByDescending(i => Spans.Dot(rows[i], rows[i])).ToArray())
        {
            double before = Spans.MaxAbs(rows[i]);
            foreach (double[] known in chosen.Select(index => rows[index]))
            {
                Spans.AddScaled(-Spans.Dot(known, rows[i]) / Spans.Dot(known, known), known, rows[i]);
            }

            if (Spans.MaxAbs(rows[i]) > Dependent * before)
            {
                chosen.Add(i);
            }
        }

        return [.. chosen];
    }
}
