using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Trajectories;

/// <summary>Reads the true cost, the state limits' excess and the inputs off an optimizer's path.</summary>
internal sealed class PathReader(PackPlant plant, TimeGrid grid, IterativeLqr optimizer)
{
    // The part of a trajectory that holds all but this share of its cost counts as its duration.
    private const double TailShare = 0.01;

    private readonly NodeTable costsToGo = new(1);
    private readonly AlignedArray<Pack> excesses = new(plant.Limits.Count);
    private readonly AlignedArray<Pack> atStart = new(plant.Limits.Count);
    private readonly AlignedArray<Pack> atEnd = new(plant.Limits.Count);

    /// <summary>The largest share by which the path passes a state limit, as of <see cref="Measure"/>.</summary>
    public Pack LimitExcess { get; private set; }

    /// <summary>Returns the path's cost, by Simpson's rule and without the penalty.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Pack Measure()
    {
        PackPath path = optimizer.Path;
        costsToGo.Reserve(path.Steps + 1);
        Pack cost = plant.LqrValue(path.States[path.Steps]);
        Pack stateCost = plant.StateCost(path.States[path.Steps]);
        excesses.Span.Fill(Packs.Of(double.NegativeInfinity));
        costsToGo[path.Steps][0] = cost;
        for (int node = path.Steps - 1; node >= 0; node--)
        {
            double step = grid.Step(node);
            cost += plant.StepCost(path.Inputs[node], step, path.Halfway[node], path.States[node], ref stateCost, isBackward: true);
            costsToGo[node][0] = cost;
            WatchLimits(path, node);
        }

        LimitExcess = plant.Limits.Largest(excesses);

        return cost;
    }

    /// <summary>The lanes that use more than a share of some limit's margin, as of <see cref="Measure"/>.</summary>
    public Pack UsesMargin(SearchPlan plan, double share)
    {
        Pack lanes = Pack.Zero;
        for (int limit = 0; limit < excesses.Length; limit++)
        {
            double most = plant.Limits.All[limit].IsTouched ? LimitSet.RidingSlack : -(1 - share) * plan.MarginOf(limit, plant.Nominal);
            lanes |= Packs.Below(Packs.Of(most), excesses[limit]);
        }

        return lanes;
    }

    /// <summary>The lanes in which LQR's input at a state is off its limits.</summary>
    public Pack IsLqrWithinLimits(ReadOnlySpan<Pack> state)
    {
        InputLaw inputs = plant.Nominal.Law;
        plant.Loop.Begin(state);
        plant.Loop.Ask(ControlLaw.Lqr);
        ReadOnlySpan<Pack> lqrInput = plant.Loop.Input;
        Pack within = Pack.AllBitsSet;
        for (int j = 0; j < plant.M; j++)
        {
            Pack aboveLower = Packs.Below(Packs.Of(inputs.Lower[j]), lqrInput[j]);
            Pack belowUpper = Packs.Below(lqrInput[j], Packs.Of(inputs.Upper[j]));
            within &= aboveLower & belowUpper;
        }

        return within;
    }

    /// <summary>One lane's trajectory, as of <see cref="Measure"/>.</summary>
    public OptimalTrajectory Summary(int lane, bool arrives)
    {
        double cost = CostToGo(0, lane);
        double duration = 0;
        for (int node = 0; node < optimizer.Path.Steps && CostToGo(node, lane) > TailShare * cost; node++)
        {
            duration += grid.Step(node);
        }

        if (!double.IsFinite(cost))
        {
            return OptimalTrajectory.None;
        }

        return new OptimalTrajectory(arrives, cost, LimitExcess[lane], duration)
        {
            Excesses = Read(excesses, lane),
            FirstInput = Read(optimizer.Path.InputAt(0), lane),
        };
    }

    /// <summary>One lane's inputs, as of <see cref="Measure"/>.</summary>
    public Decision[] Decisions(int lane)
    {
        Decision[] decisions = new Decision[optimizer.Path.Steps / grid.StepsPerInput];
        for (int k = 0; k < decisions.Length; k++)
        {
            decisions[k] = DecisionAt(k * grid.StepsPerInput, lane);
        }

        return decisions;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Read(ReadOnlySpan<Pack> packs, int lane, double factor = 1)
    {
        double[] values = new double[packs.Length];
        Packs.Read(packs, lane, values);
        for (int i = 0; i < values.Length; i++)
        {
            values[i] *= factor;
        }

        return values;
    }

    // The highest point of the parabola through a step's ends and its middle.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pack Peak(Pack first, Pack middle, Pack last)
    {
        Pack bend = 2 * middle - first - last;
        Pack slope = (last - first) / 2;
        Pack ofPoints = Packs.Max(middle, Packs.Max(first, last));
        return Packs.Select(Packs.Below(Vector512.Abs(slope), bend), middle + slope * slope / (2 * bend), ofPoints);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WatchLimits(PackPath path, int node)
    {
        Packs.Copy(plant.Limits.Excesses(path.States[node], path.Inputs[node]), atStart);
        Packs.Copy(plant.Limits.Excesses(path.States[node + 1], path.Inputs[node]), atEnd);
        ReadOnlySpan<Pack> halfway = plant.Limits.Excesses(path.Halfway[node], path.Inputs[node]);
        for (int limit = 0; limit < halfway.Length; limit++)
        {
            // A map has no moments between its samples, and the next one has an input of its own.
            Pack peak =
                plant.Nominal.IsMap ? Packs.Max(atStart[limit], halfway[limit]) : Peak(atStart[limit], halfway[limit], atEnd[limit]);
            excesses[limit] = optimizer.Penalty.Holds(limit) ? Packs.Max(peak, excesses[limit]) : excesses[limit];
        }
    }

    private double CostToGo(int node, int lane) => Packs.Lane(ref costsToGo[node][0], lane);

    // An input that is held for a step is what continuous feedback would give halfway. Sampled feedback gives it at
    // the middle one of the step's sampling instants.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Decision DecisionAt(int node, int lane)
    {
        PackPath path = optimizer.Path;
        double duration = grid.Step(node) * grid.StepsPerInput;
        double towardHalfway = 1 - grid.SampleTime / duration;
        double[] state = Read(path.States[node], lane);
        for (int i = 0; i < state.Length; i++)
        {
            state[i] = double.Lerp(state[i], Packs.Lane(ref path.Halfway[node][i], lane), towardHalfway);
        }

        return new Decision(
            duration,
            state,
            double.Lerp(CostToGo(node, lane), CostToGo(node + 1, lane), towardHalfway / 2),
            Read(path.Inputs[node], lane),
            Read(optimizer.Backward.Slopes[node], lane, 1 / duration),
            Read(optimizer.Backward.Curvatures[node], lane, 1 / duration));
    }
}
