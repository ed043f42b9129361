using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>Eight closed loops that take fixed steps side by side. Every batched run is made of these steps.</summary>
internal sealed class PackLoop(PackPlant plant)
{
    private readonly AlignedArray<Pack> state = new(plant.N);
    private readonly AlignedArray<Pack> halfway = new(plant.N);
    private readonly AlignedArray<Pack> next = new(plant.N);
    private readonly AlignedArray<Pack> input = new(plant.M);
    private readonly double[] laneState = new double[plant.N];
    private readonly double[] laneInput = new double[plant.M];
    private readonly double[] laneHolding = new double[plant.M];
    private PackPolicy? packed;

    public Span<Pack> State => state;

    /// <summary>The state in the middle of the last step.</summary>
    public Span<Pack> Halfway => halfway;

    /// <summary>The input that is held.</summary>
    public Span<Pack> Input => input;

    /// <summary>The lanes that have not been stopped.</summary>
    public Pack Running { get; private set; }

    public void Begin(ReadOnlySpan<Start> starts)
    {
        plant.Load(starts, next);
        Begin(next);
    }

    /// <summary>Begins anew with the plants that are loaded.</summary>
    public void Begin(ReadOnlySpan<Pack> start)
    {
        Packs.Copy(start, state);
        Packs.Copy(plant.Holding, input);
        Running = Pack.AllBitsSet;
    }

    /// <summary>Takes a law's input for the present state.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Ask(ControlLaw law)
    {
        Pack left = law.Policy is { } policy ? Running & ~AskAtOnce(policy) : Running;
        for (int lane = 0; lane < Packs.Lanes && Packs.Any(left); lane++)
        {
            if (Packs.Holds(left, lane))
            {
                Packs.Read(state, lane, laneState);
                law.Input(plant.PlantOf(lane), laneState, laneInput);
                Packs.Write(laneInput, lane, input);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(double duration)
    {
        plant.Integrator.Step(state, input, duration, halfway, next);
        Packs.Copy(next, state);
    }

    /// <summary>The state after so many steps from one start, under a constant input.</summary>
    public double[] Hold(Start start, double[] held, double step, int steps)
    {
        Begin([start]);
        Packs.Copy([.. held.Select(Packs.Of)], input);
        for (int k = 0; k < steps; k++)
        {
            Step(step);
        }

        return [.. State.ToArray().Select(each => each[0])];
    }

    /// <summary>Stops all other lanes, and puts them on the set-point, where their numbers stay finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void KeepRunning(Pack lanes)
    {
        Running &= lanes;
        if (Packs.Any(~Running))
        {
            Packs.CopyWhere(~Running, plant.Setpoint, state);
        }
    }

    // Returns the lanes that have got their input.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Pack AskAtOnce(PolicyLaw policy)
    {
        packed = packed?.Law == policy ? packed : new PackPolicy(policy);
        Pack served = Running & packed.Evaluate(plant, state, input);
        for (int lane = 0; lane < Packs.Lanes && policy.Filter is { } filter; lane++)
        {
            if (Packs.Holds(served, lane))
            {
                Packs.Read(state, lane, laneState);
                Packs.Read(input, lane, laneInput);
                Packs.Read(packed.Holding, lane, laneHolding);
                filter.Apply(laneState, plant.PlantOf(lane).Parameters, laneHolding, laneInput);
                Packs.Write(laneInput, lane, input);
            }
        }

        return served;
    }
}
