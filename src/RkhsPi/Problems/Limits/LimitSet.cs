using System.Runtime.CompilerServices;
using RkhsPi.Formulas;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// The limits that a run must keep, at fixed values of the run-time parameters. Each input's own fixed range is not
/// among them: <see cref="InputLaw"/> holds that.
/// </summary>
internal sealed class LimitSet
{
    /// <summary>A limit that good runs ride on counts only once its excess is above this. Below, it is taken as −1.</summary>
    public const double RidingSlack = Limit.Tolerance / 4;

    private readonly Plant plant;

    public LimitSet(Plant plant, LimitFormulas formulas)
    {
        this.plant = plant;
        Formulas = formulas;
        Distances = [.. Values(plant.Setpoint, plant.Law.Holding).Select(value => -value)];
        Units = [.. All.Zip(Distances, (limit, distance) => limit.IsTouched ? limit.TouchedSpan : distance)];
        IsRidden = [.. All.Select(limit => limit.Kind == LimitKind.Input || limit.IsTouched)];
        AnyTouched = All.Any(limit => limit.IsTouched);
        AnyMixed = All.Any(limit => limit.Kind == LimitKind.Mixed);
    }

    public LimitFormulas Formulas { get; }

    /// <summary>A run keeps these limits if its excess is never above this.</summary>
    public double Tolerance => Limit.Tolerance + (plant.Problem.Role?.Allowance ?? 0);

    public Limit[] All => Formulas.All;

    /// <inheritdoc cref="LimitFormulas.Lower"/>
    public double[] Lower => Formulas.Lower;

    public double[] Upper => Formulas.Upper;

    /// <summary>How far each limit is from the set-point and its holding input, in the units of its formula.</summary>
    public double[] Distances { get; }

    /// <summary>What each formula is divided by to give its excess.</summary>
    public double[] Units { get; }

    /// <summary>Whether good runs lie right on each limit, so that coming near it warns of nothing.</summary>
    public bool[] IsRidden { get; }

    /// <summary>The states that have a fixed bound.</summary>
    public IEnumerable<int> BoundedStates =>
        Enumerable.Range(0, plant.N).Where(i => double.IsFinite(Lower[i]) || double.IsFinite(Upper[i]));

    public bool Any => All.Length > 0;

    public bool AnyMixed { get; }

    public bool AnyTouched { get; }

    /// <summary>Whether a state has passed one of its fixed bounds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool IsBeyondBound(ReadOnlySpan<double> state)
    {
        bool isBeyond = false;
        for (int i = 0; i < state.Length; i++)
        {
            isBeyond |= state[i] < Lower[i] | state[i] > Upper[i];
        }

        return isBeyond;
    }

    /// <summary>The formula of each limit.</summary>
    public double[] Values(ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        double[] values = new double[All.Length];
        Formulas.Tape.Run([.. state, .. plant.Parameters, .. input], values);
        return values;
    }

    /// <inheritdoc cref="Excess(ReadOnlySpan{double}, ReadOnlySpan{double}, out int)"/>
    public double Excess(ReadOnlySpan<double> state, ReadOnlySpan<double> input) => Excess(state, input, out _);

    /// <summary>The largest excess over a limit. It is negative inside all, and infinite where one is not defined.</summary>
    /// <param name="state">The state.</param>
    /// <param name="input">The input. If it is empty, only the limits on the states alone count.</param>
    /// <param name="nearest">The index of that limit.</param>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Excess(ReadOnlySpan<double> state, ReadOnlySpan<double> input, out int nearest)
    {
        Span<double> variables = stackalloc double[Formulas.VariableCount];
        Span<double> values = stackalloc double[All.Length];
        state.CopyTo(variables);
        plant.Parameters.CopyTo(variables[state.Length..]);
        (input.IsEmpty ? plant.Law.Holding : input).CopyTo(variables[Formulas.FirstInput..]);
        Formulas.Tape.Run(variables, values);

        double largest = double.NegativeInfinity;
        nearest = 0;
        for (int k = 0; k < values.Length; k++)
        {
            double excess = (values[k] / Units[k]).OrInfinity();
            excess = IsRidden[k] && excess <= RidingSlack ? -1 : excess;
            if (excess > largest && (!input.IsEmpty || All[k].Kind == LimitKind.State))
            {
                (largest, nearest) = (excess, k);
            }
        }

        return largest;
    }

    /// <summary>Whether every limit surely holds within these distances from the set-point and its holding input.</summary>
    public bool HoldWithin(double[] stateReach, double[] inputReach)
    {
        double[] center = [.. plant.Setpoint, .. plant.Parameters, .. plant.Law.Holding];
        double[] reach = [.. stateReach, .. new double[plant.Parameters.Length], .. inputReach];
        double[] lower = [.. center.Zip(reach, (at, distance) => at - distance)];
        double[] upper = [.. center.Zip(reach, (at, distance) => at + distance)];
        return All.All(limit => new IntervalSearch(limit.Formula).Bound(lower, upper).High < 0);
    }

    /// <summary>Whether a limit's formula lies on or below its chords, between random points.</summary>
    public bool IsConvex(Expression formula)
    {
        const int Probes = 64;
        const double Rounding = 1e-12;
        Tape tape = new([formula]);
        Random random = new(0);
        double[] units = Equilibrium.InputUnits(plant.Problem, plant.Law.Holding);
        double Input(double holding, int j) => holding + units[j] * (2 * random.NextDouble() - 1);
        double[] Point() => [.. plant.Domain.Sample(1, random), .. plant.Parameters, .. plant.Law.Holding.Select(Input)];
        return Enumerable.Range(0, Probes).All(_ =>
        {
            (double[] first, double[] second) = (Point(), Point());
            double chord = (tape.Run(first) + tape.Run(second)) / 2;
            return tape.Run([.. first.Zip(second, (a, b) => (a + b) / 2)]) <= chord + Rounding * Math.Abs(chord);
        });
    }

    /// <summary>How far one input can rise or fall from its holding value, by itself, before any limit on the inputs.</summary>
    public double InputRoom(int input, bool upward)
    {
        // A limit further out than this is as good as none.
        const double Farthest = 1e15;
        InputLaw law = plant.Law;
        double room = upward ? law.Upper[input] - law.Holding[input] : law.Holding[input] - law.Lower[input];
        bool IsKept(double move)
        {
            double[] moved = [.. law.Holding];
            moved[input] += upward ? move : -move;
            return Values(plant.Setpoint, moved).Where((_, k) => All[k].Kind != LimitKind.State).All(value => value <= 0);
        }

        double most = Math.Min(room, Farthest);
        return IsKept(most) ? room : Bisection.Largest(IsKept, most);
    }

    /// <summary>The width of that room, down and up together.</summary>
    public double InputRange(int input) => InputRoom(input, upward: false) + InputRoom(input, upward: true);
}
