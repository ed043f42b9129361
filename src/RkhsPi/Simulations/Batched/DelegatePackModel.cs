using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>
/// A model of delegates, called lane by lane, with derivatives by finite differences. The cost's Hessian is taken as that
/// at the set-point, which is exact for a quadratic cost, and otherwise only slows the convergence.
/// </summary>
internal sealed class DelegatePackModel : PackModel
{
    // In units of each variable. The error of a one-sided difference is then about as small as its rounding error.
    private const double DifferenceStep = 1e-7;

    // A call of a small delegate takes about as long as so many products, and each state adds some more.
    private const int CallEffort = 40;
    private const int EffortPerState = 10;

    private readonly Model model;
    private readonly int n;
    private readonly double[] steps;
    private readonly double[] hessian;
    private readonly double[][] parameters = new double[Packs.Lanes][];
    private readonly double[] point;
    private readonly double[] rateAtPoint;
    private readonly double[] results;
    private readonly VectorFunction rateInLane;
    private readonly VectorFunction costInLane;

    // The run-time parameters of the lane that was last read into the point.
    private double[] laneParameters = [];

    public DelegatePackModel(Plant plant)
    {
        model = plant.Model;
        n = plant.N;
        double[] inputUnits = Equilibrium.InputUnits(plant.Problem, plant.Law.Holding);
        steps = [.. plant.HalfWidths.Concat(inputUnits).Select(unit => DifferenceStep * unit)];
        double[,] q = plant.Linear.Q;
        JacobianEntries = [.. Enumerable.Range(0, n * steps.Length).Select(k => new Entry(k % n, k / n))];
        HessianEntries = [.. JacobianEntries.Take(n * n).Where(entry => q[entry.Row, entry.Column] != 0)];
        hessian = [.. HessianEntries.Select(entry => 2 * q[entry.Row, entry.Column])];
        point = new double[steps.Length];
        rateAtPoint = new double[n];
        rateInLane = RateInLane;
        costInLane = (at, cost) => cost[0] = CostInLane(at);
        results = new double[JacobianEntries.Length];
    }

    public override Entry[] JacobianEntries { get; }

    public override Entry[] HessianEntries { get; }

    public override (int Rate, int Jacobian) Effort
    {
        get
        {
            int rate = Packs.Lanes * (CallEffort + EffortPerState * n);
            return (rate, rate * (steps.Length + 1 + n / 2));
        }
    }

    public override void Load(int lane, double[] parameters) => this.parameters[lane] = parameters;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Rate(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> rate)
    {
        for (int lane = 0; lane < Packs.Lanes; lane++)
        {
            ReadPoint(state, input, lane);
            RateInLane(point, rateAtPoint);
            Packs.Write(rateAtPoint, lane, rate);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Jacobian(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> entries)
    {
        for (int lane = 0; lane < Packs.Lanes; lane++)
        {
            ReadPoint(state, input, lane);
            FiniteDifferences.OneSided(rateInLane, point, steps, results);
            Packs.Write(results, lane, entries);
        }

        foreach (ref Pack entry in entries)
        {
            entry &= Vector512.IsFinite(entry);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override Pack StateCost(ReadOnlySpan<Pack> state)
    {
        Pack cost = default;
        for (int lane = 0; lane < Packs.Lanes; lane++)
        {
            ReadPoint(state, [], lane);
            Packs.Lane(ref cost, lane) = CostInLane(point.AsSpan(0, n));
        }

        return cost;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void CostDerivatives(ReadOnlySpan<Pack> state, Span<Pack> derivatives)
    {
        for (int lane = 0; lane < Packs.Lanes; lane++)
        {
            ReadPoint(state, [], lane);
            FiniteDifferences.OneSided(costInLane, point.AsSpan(0, n), steps, results.AsSpan(0, n));
            Packs.Write(results.AsSpan(0, n), lane, derivatives);
        }

        for (int k = 0; k < hessian.Length; k++)
        {
            derivatives[n + k] = Packs.Of(hessian[k]);
        }
    }

    private void ReadPoint(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, int lane)
    {
        laneParameters = parameters[lane];
        Packs.Read(state, lane, point.AsSpan(0, n));
        Packs.Read(input, lane, point.AsSpan(n, input.Length));
    }

    // A lane that has diverged is carried along with the others, but the user's model never sees its NaN.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RateInLane(ReadOnlySpan<double> at, Span<double> rate)
    {
        if (Spans.AllFinite(at))
        {
            model.Rate(at[..n], at[n..], laneParameters, rate);
        }
        else
        {
            rate.Fill(double.NaN);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double CostInLane(ReadOnlySpan<double> state) =>
        Spans.AllFinite(state) ? model.StateCost(state, laneParameters) : double.NaN;
}
