using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// Finds the unknown holding inputs by Newton's method with a backtracking line search, from one start after another, in
/// bounded time and with no allocation. rkhspi_holding.h takes the same steps.
/// </summary>
internal sealed class HoldingSearch
{
    /// <summary>An input holds the set-point if it leaves residuals below this. Loading asks for a tenth of it.</summary>
    public const double Tolerance = 1e-7;

    // Per start. A simple root takes about five, and one where the slope vanishes takes up to thirty.
    private const int MostEvaluations = 48;

    // A row of slopes adds nothing if this share of it is left beside the rows before it.
    private const double Dependent = 1e-7;

    private readonly HoldingResiduals residuals;
    private readonly InputLaw law;
    private readonly int[] unknown;
    private readonly int count;

    public HoldingSearch(Plant nominal, HoldingEquations equations, HoldingResiduals residuals)
    {
        this.residuals = residuals;
        law = nominal.Law;
        unknown = equations.Unknown;
        count = unknown.Length;
        CostUnits = equations.Units;
        double[] inputUnits = Equilibrium.InputUnits(nominal.Problem, law.Holding);
        Reaches = [.. unknown.Select(j => inputUnits[j])];
        Starts = ChooseStarts();
    }

    /// <summary>How much of each unknown input costs one.</summary>
    public double[] CostUnits { get; }

    /// <summary>How far each may move once a full step has failed.</summary>
    public double[] Reaches { get; }

    /// <summary>The first guesses, with the nominal inputs first.</summary>
    public double[][] Starts { get; }

    /// <summary>Whether an input is within its limits, but for rounding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsWithinLimits(InputLaw law, int j, double input)
    {
        double clipped = Math.Min(Math.Max(input, law.Lower[j]), law.Upper[j]);
        return Math.Abs(input - clipped) <= Tolerance * (Math.Abs(clipped) + Math.Abs(law.Holding[j]));
    }

    /// <summary>
    /// Writes the unknown inputs, and returns whether they hold the set-point within their limits. If not, they are where
    /// the first start led.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Find(ReadOnlySpan<double> parameters, ReadOnlySpan<double> setpoint, Span<double> holding)
    {
        Span<double> point = stackalloc double[parameters.Length + count];
        Span<double> input = point[parameters.Length..];
        parameters.CopyTo(point);
        for (int start = 0; start < Starts.Length; start++)
        {
            // The first search may pass a limit on its way. The others keep within them, and so off the roots beyond.
            Starts[start].CopyTo(input);
            bool holds = Descend(point, setpoint, isConfined: start > 0) && AreWithinLimits(input);
            for (int k = 0; k < count && (holds || start == 0); k++)
            {
                holding[unknown[k]] = input[k];
            }

            if (holds)
            {
                return true;
            }
        }

        return false;
    }

    // The others lie on both sides of any dead zone or fold, with the inputs all alike and then in turns.
    private double[][] ChooseStarts()
    {
        const double NearEnd = 0.95;
        double Along(double share, int j, int k)
        {
            double unlimited = (2 * share - 1) * 2 * Reaches[k];
            return double.IsFinite(law.Upper[j] - law.Lower[j])
                ? double.Lerp(law.Lower[j], law.Upper[j], share)
                : Math.Clamp(unlimited, law.Lower[j], law.Upper[j]);
        }

        double[] Start(double even, double odd) => [.. unknown.Select((j, k) => Along(k % 2 == 0 ? even : odd, j, k))];
        double[] nominal = [.. unknown.Select(j => law.Holding[j])];
        double[][] alike = [Start(0.6, 0.6), Start(0.3, 0.3), Start(NearEnd, NearEnd), Start(1 - NearEnd, 1 - NearEnd)];
        return count switch
        {
            0 => [nominal],
            1 => [nominal, .. alike],
            _ => [nominal, .. alike, Start(NearEnd, 1 - NearEnd), Start(1 - NearEnd, NearEnd)],
        };
    }

    // Moves the point's inputs downhill, and returns whether they then hold the set-point.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Descend(Span<double> point, ReadOnlySpan<double> setpoint, bool isConfined)
    {
        int rows = residuals.Count;
        double settled = residuals.Settled * residuals.Settled;
        Span<double> input = point[^count..];
        Span<double> results = stackalloc double[residuals.Length];
        Span<double> from = stackalloc double[count];
        Span<double> step = stackalloc double[count];
        Span<double> before = stackalloc double[rows];
        double least = double.PositiveInfinity;
        double length = 0;
        bool holds = false;
        input.CopyTo(from);
        for (int evaluation = 0; evaluation < MostEvaluations; evaluation++)
        {
            double square = double.PositiveInfinity;
            if (!isConfined || AreWithinLimits(input))
            {
                residuals.Evaluate(point, setpoint, results);
                square = Spans.Dot(results[..rows], results[..rows]);
            }

            if (square <= settled)
            {
                return true;
            }

            if (square < least && (evaluation == 0 || KeepsItsSlope(before, results[rows..], step)))
            {
                least = square;
                holds = Holds(results, input);
                input.CopyTo(from);
                results[..rows].CopyTo(before);
                NewtonStep(results[..rows], results[rows..], step);
                length = 1;
            }
            else
            {
                // Once the input holds, a short step that fails has met the rounding.
                bool isAtRounding = holds && length * InReaches(step) <= Tolerance;
                length = isAtRounding ? 0 : Math.Min(length / 2, 1 / InReaches(step));
            }

            if (!(length * InReaches(step) > 0))
            {
                break;
            }

            for (int k = 0; k < count; k++)
            {
                input[k] = from[k] + length * step[k];
            }
        }

        from.CopyTo(input);
        return holds;
    }

    // A step that ends on a plateau leaves no slope to go on with, and one that crosses a fold leads to another root.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool KeepsItsSlope(ReadOnlySpan<double> before, ReadOnlySpan<double> slopes, ReadOnlySpan<double> step)
    {
        double descent = 0;
        for (int r = 0; r < before.Length; r++)
        {
            descent += before[r] * Spans.Dot(slopes.Slice(r * count, count), step);
        }

        return descent < 0;
    }

    // Large inputs bring large terms, whose rounding is allowed for.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Holds(ReadOnlySpan<double> results, ReadOnlySpan<double> input)
    {
        bool holds = true;
        for (int r = 0; r < residuals.Count; r++)
        {
            double size = 1;
            for (int k = 0; k < count; k++)
            {
                double term = Math.Abs(results[residuals.Count + r * count + k] * input[k]);
                size += double.IsFinite(term) ? term : 0;
            }

            holds &= Math.Abs(results[r]) <= Tolerance * size;
        }

        return holds;
    }

    // The cheapest step that cancels the residuals to first order, by Gram-Schmidt. It overwrites both arguments.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void NewtonStep(Span<double> values, Span<double> slopes, Span<double> step)
    {
        int rank = 0;
        step.Clear();
        for (int r = 0; r < values.Length && rank < count; r++)
        {
            Span<double> row = slopes.Slice(rank * count, count);
            for (int k = 0; k < count; k++)
            {
                row[k] = slopes[r * count + k] * CostUnits[k];
            }

            double value = values[r];
            double whole = Spans.Dot(row, row);
            for (int earlier = 0; earlier < rank; earlier++)
            {
                Span<double> other = slopes.Slice(earlier * count, count);
                double share = Spans.Dot(row, other) / Spans.Dot(other, other);
                Spans.AddScaled(-share, other, row);
                value -= share * values[earlier];
            }

            double left = Spans.Dot(row, row);
            if (left > Dependent * Dependent * whole)
            {
                values[rank++] = value;
                for (int k = 0; k < count; k++)
                {
                    step[k] -= value / left * row[k] * CostUnits[k];
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double InReaches(ReadOnlySpan<double> step)
    {
        double largest = 0;
        for (int k = 0; k < count; k++)
        {
            largest = Math.Max(largest, Math.Abs(step[k]) / Reaches[k]);
        }

        return largest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool AreWithinLimits(ReadOnlySpan<double> input)
    {
        bool within = true;
        for (int k = 0; k < count; k++)
        {
            within &= IsWithinLimits(law, unknown[k], input[k]);
        }

        return within;
    }
}
