using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;
using Pack = System.Runtime.Intrinsics.Vector512<double>;

namespace RkhsPi.Benchmarks;

/// <summary>A horizon of so many equal steps. The controller also acts once per step.</summary>
internal sealed record Horizon(int Steps, double Step);

/// <summary>
/// Predictive control by real-time iteration on the library's own optimizer: each call shifts the last plan by a step and
/// makes one iteration of iterative LQR, with LQR's value at the end. The optimizer always works on eight lanes. One of
/// its vector operations takes as long as a scalar one would, so a call's time is that of one controller.
/// </summary>
internal sealed class PredictiveController
{
    // The first plan of a run is made before the loop starts, so it may take many iterations.
    private const int FirstIterations = 30;
    private const double FirstTolerance = 1e-4;

    // State limits are a penalty alone, so they are drawn in further than the policy method's.
    private const double Margin = 0.05;
    private const double Stiffening = 100;

    private readonly Plant nominal;
    private readonly TimeScales scales;
    private readonly Horizon horizon;
    private readonly PackPlant plant;
    private readonly IterativeLqr optimizer;
    private readonly AlignedArray<Pack> state;

    public PredictiveController(TrajectorySearch search, Horizon horizon)
    {
        nominal = search.Nominal;
        scales = search.Scales;
        this.horizon = horizon;
        plant = search.Batched.Create();
        TimeGrid grid = new(horizon.Step, horizon.Step, horizon.Step, null);
        optimizer = new IterativeLqr(plant, grid, scales);
        state = new(nominal.N);
    }

    public void Begin(ScoredStart start)
    {
        plant.Load([new Start(nominal.At(start.Parameters), start.State)], state);
        Pack typicalCost = Packs.Of(scales.TypicalValue / scales.TimeConstant);
        optimizer.Penalty.Reset(Stiffening * Packs.Max(plant.StateCost(state), typicalCost), new() { Margin = Margin });
        optimizer.Resize(0);
        optimizer.Extend(horizon.Steps);
        optimizer.Track(state);
        optimizer.Improve(Pack.AllBitsSet, FirstTolerance, FirstIterations, CancellationToken.None);
    }

    public void Control(double[] measured, double[] input)
    {
        for (int i = 0; i < measured.Length; i++)
        {
            state[i] = Packs.Of(measured[i]);
        }

        optimizer.Replan(state);
        Packs.Read(optimizer.Path.Inputs[0], 0, input);
        Shift(optimizer.Path.States, horizon.Steps + 1);
        Shift(optimizer.Path.Halfway, horizon.Steps);
        Shift(optimizer.Path.Inputs, horizon.Steps);
    }

    // The last row stays, and so appears twice.
    private static void Shift(NodeTable table, int rows) =>
        table.First(rows)[table[0].Length..].CopyTo(table.First(rows));
}
