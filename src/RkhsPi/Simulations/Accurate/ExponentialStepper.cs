using System.Runtime.CompilerServices;
using RkhsPi.Margins;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>
/// Steps over many swings of a lightly damped loop at once. It follows the linearisation exactly, and integrates only
/// what the loop does besides, by Krogstad's exponential Runge-Kutta method. Where that remainder swings too, it gains
/// nothing, and so it declines for a while.
/// </summary>
internal sealed class ExponentialStepper(LinearLoop linear, OdeRate rate)
{
    // Most runs are over by the first pause. A failed try costs a twentieth of the longest.
    private const int FirstPause = 32;
    private const int LongestPause = 128;

    // A hurried run may make this relative error in a step that covers a good share of the slowest time constant.
    // There are few such steps, so their errors cannot add up to much.
    private const double HurriedError = 1e-4;
    private const int HurriedHalvings = 7;

    private readonly int n = linear.Units.Length;
    private readonly double[] jacobian = linear.Jacobian.ToRowMajorArray();
    private int halvings = HurriedHalvings;
    private int pause = FirstPause;
    private int turnsToSkip = FirstPause;

    /// <summary>Whether accuracy may give way, because the run has already taken many steps.</summary>
    public bool IsHurried { get; set; }

    /// <summary>Takes a step of a length in the given range and returns that length, or returns zero.</summary>
    /// <param name="y">The state and then the cost.</param>
    /// <param name="allowed">The error allowed in each of them.</param>
    /// <param name="shortest">The shortest step that is worth its cost.</param>
    /// <param name="longest">The longest step wanted.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double TryStep(double[] y, double[] allowed, double shortest, double longest)
    {
        int fewestHalvings = linear.Flows.HalvingsWithin(longest);
        if (turnsToSkip-- > 0 || linear.Flows.Time(fewestHalvings) < shortest)
        {
            return 0;
        }

        Span<double> next = stackalloc double[n + 1];
        int tried = Math.Max(halvings, fewestHalvings);
        for (; tried <= FlowTable.MaxHalvings && linear.Flows.Time(tried) >= shortest; tried++)
        {
            double excess = Attempt(y, allowed, tried, next);
            if (excess <= 1)
            {
                // Twice the step makes 32 times the error.
                bool hasRoom = excess < 1.0 / 32;
                if (tried > fewestHalvings || tried == halvings)
                {
                    halvings = hasRoom ? Math.Max(0, tried - 1) : tried;
                }

                next.CopyTo(y);
                return linear.Flows.Time(tried);
            }
        }

        pause = Math.Min(2 * pause, LongestPause);
        turnsToSkip = pause;
        halvings = Math.Min(HurriedHalvings, linear.Flows.HalvingsWithin(2 * shortest));
        return 0;
    }

    // Takes the step whole and in two halves, and returns their difference over the error allowed.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Attempt(double[] y, double[] allowed, int stepHalvings, Span<double> next)
    {
        Span<double> start = stackalloc double[n];
        Span<double> whole = stackalloc double[n];
        Span<double> middle = stackalloc double[n];
        Span<double> end = stackalloc double[n];
        linear.Scale(y, start);
        double wholeCost = Advance(start, stepHalvings, whole);
        double cost = Advance(start, stepHalvings + 1, middle);
        cost += Advance(middle, stepHalvings + 1, end);

        double slack = IsHurried && stepHalvings <= HurriedHalvings ? HurriedError : 0;
        double size = Spans.MaxAbs(start);
        double excess = Math.Abs(cost - wholeCost) / Math.Max(allowed[n], slack * linear.CostToGo(start));
        for (int i = 0; i < n; i++)
        {
            excess =
                Math.Max(excess, Math.Abs(end[i] - whole[i]) / Math.Max(allowed[i] / linear.Units[i], slack * size));
            next[i] = y[i] + (end[i] - start[i]) * linear.Units[i];
        }

        next[n] = y[n] + cost;
        return excess;
    }

    // Writes z after one step, and returns the step's cost.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Advance(ReadOnlySpan<double> z, int stepHalvings, Span<double> result)
    {
        double step = linear.Flows.Time(stepHalvings);
        FlowTable.Flow whole = linear.Flows[stepHalvings];
        FlowTable.Flow half = linear.Flows[stepHalvings + 1];
        Span<double> first = stackalloc double[n];
        Span<double> second = stackalloc double[n];
        Span<double> third = stackalloc double[n];
        Span<double> fourth = stackalloc double[n];
        Span<double> point = stackalloc double[n];

        double extraCost = Remainder(z, first);
        Spans.Multiply(half.Exponential, z, point);
        AddProduct(step / 2, half.Phi1, first, point);

        extraCost += 2 * Remainder(point, second);
        Spans.AddScaled(-1, first, second);
        AddProduct(step, half.Phi2, second, point);

        extraCost += 2 * Remainder(point, third);
        Spans.AddScaled(-1, first, third);
        Spans.Multiply(whole.Exponential, z, result);
        AddProduct(step, whole.Phi1, first, result);
        result.CopyTo(point);
        AddProduct(2 * step, whole.Phi2, third, point);

        extraCost += Remainder(point, fourth);
        Spans.AddScaled(-1, first, fourth);
        Spans.AddScaled(1, second, third);
        AddProduct(2 * step, whole.Phi2, third, result);
        AddProduct(-step, whole.Phi2, fourth, result);
        AddProduct(-4 * step, whole.Phi3, third, result);
        AddProduct(4 * step, whole.Phi3, fourth, result);
        return linear.CostToGo(z) - linear.CostToGo(result) + step / 6 * extraCost;
    }

    // Writes z' − J z. Returns the running cost less the fall of the linear cost to go, which is zero on a linear loop.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Remainder(ReadOnlySpan<double> z, Span<double> remainder)
    {
        Span<double> y = stackalloc double[n + 1];
        Span<double> slope = stackalloc double[n + 1];
        for (int i = 0; i < n; i++)
        {
            y[i] = linear.Center[i] + z[i] * linear.Units[i];
        }

        rate(y, slope);
        for (int i = 0; i < n; i++)
        {
            remainder[i] = slope[i] / linear.Units[i];
        }

        double extraCost = slope[n] + 2 * LinearLoop.Form(linear.CostMatrix, z, remainder);
        AddProduct(-1, jacobian, z, remainder);
        return extraCost;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddProduct(double factor, double[] matrix, ReadOnlySpan<double> x, Span<double> sum)
    {
        for (int i = 0; i < n; i++)
        {
            sum[i] += factor * Spans.Dot(x, matrix.AsSpan(i * n, n));
        }
    }
}
