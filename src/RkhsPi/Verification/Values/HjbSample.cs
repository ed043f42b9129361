using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Verification;

/// <summary>
/// The closed loop at a list of states: its rate b = f + g u and its running cost, under a policy or a value function.
/// </summary>
internal sealed class HjbSample
{
    private const int StatesPerTask = 256;

    // A fit may dip below zero by this share of the largest value that LQR gives to a state at the same distance.
    private const double NegativeSlack = 1e-4;

    // A semidefinite cost vanishes at some states. Along an LQR trajectory it averages at least 2σv for the decay rate
    // σ, so a floor of σv/10 hides no error that would matter to the value.
    private const double FloorShare = 0.1;

    private HjbSample(Plant plant, double[] states)
    {
        int count = states.Length / plant.N;
        Plant = plant;
        States = states;
        Offsets = plant.IsCentered ? states : plant.Offsets(states);
        Rates = LargeArrays.Allocate(states.Length);
        Costs = new double[count];
        Units = new double[count];

        // The linearisation is made here, so that the workers do not wait for each other to make it.
        _ = plant.Linear;
    }

    private HjbSample(Plant plant, double[] states, StateFunction? policy, ValueFunction? function)
        : this(plant, states)
    {
        int count = Count;
        double[] gradients = [];
        if (function is not null)
        {
            Values = new double[count];
            Residuals = new double[count];
            gradients = new double[states.Length];
            function.EvaluateBatch(Offsets, scratch: Rates, Values, gradients, []);
        }

        bool isParallel = plant.Problem.IsThreadSafe;
        Workers.ForRanges(count, StatesPerTask, isParallel, (from, to) => Fill(from, to, policy, gradients));
    }

    // Any law and any dynamics, with the controller's own cost to go as v.
    private HjbSample(Plant plant, double[] states, Controller controller)
        : this(plant, states)
    {
        Values = new double[Count];
        Residuals = new double[Count];
        Workers.ForRanges(Count, StatesPerTask, plant.Problem.IsThreadSafe, (from, to) => Fill(from, to, controller));
    }

    public Plant Plant { get; }

    public double[] States { get; }

    /// <summary>The distances from the set-point.</summary>
    public double[] Offsets { get; }

    public double[] Rates { get; }

    public double[] Costs { get; }

    /// <summary>What a residual is divided by: the running cost, kept away from zero.</summary>
    public double[] Units { get; }

    /// <summary>v at each state. Empty under a policy.</summary>
    public double[] Values { get; } = [];

    /// <summary>The relative HJB residual (⟨b, ∇v⟩ + cost) / unit at each state. Empty under a policy.</summary>
    public double[] Residuals { get; } = [];

    /// <summary>The root mean square of those residuals, or infinity if one is NaN.</summary>
    public double RmsResidual => Spans.Rms(Residuals).OrInfinity();

    public int Count => Costs.Length;

    /// <summary>Under a given policy, which is clipped to the limits, or under LQR if there is none.</summary>
    /// <exception cref="ProblemException">The model or the policy is not finite at one of the states.</exception>
    public static HjbSample Under(Plant plant, double[] states, StateFunction? policy) =>
        new(plant, states, policy ?? plant.Linear.Law.Input, null);

    /// <summary>Under the policy that is optimal for a value function.</summary>
    /// <exception cref="ProblemException">The model is not finite at one of the states.</exception>
    public static HjbSample Under(Plant plant, double[] states, ValueFunction function) =>
        new(plant, states, null, function);

    /// <summary>Under a controller of either kind, at the plant's values of the run-time parameters.</summary>
    public static HjbSample OfController(Plant plant, double[] states, Controller controller) =>
        controller.Method == SolverMethod.Value
            ? Under(plant, states, controller.Function)
            : new(plant, states, controller);

    /// <summary>Whether no value is negative by more than a small error of the fit.</summary>
    public bool IsNonNegative()
    {
        double slack = NegativeSlack * Plant.Linear.LargestScaledEigenvalue;
        return Enumerable.Range(0, Count).All(k => Values[k] >= -slack * ScaledSquare(Row(Offsets, k)));
    }

    private Span<double> Row(double[] rows, int k) => rows.AsSpan(k * Plant.N, Plant.N);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill(int from, int to, StateFunction? policy, double[] gradients)
    {
        Span<double> state = stackalloc double[Plant.N];
        Span<double> inputMatrix = stackalloc double[Plant.N * Plant.M];
        Span<double> input = stackalloc double[Plant.M];
        for (int k = from; k < to; k++)
        {
            Span<double> rate = Row(Rates, k);
            Plant.WrapState(Row(States, k), state);
            Plant.Drift(state, rate);
            Plant.InputMatrix(state, inputMatrix);
            double stateCost = Plant.StateCost(state);
            if (policy is null)
            {
                Plant.OptimalInputFor(state, inputMatrix, Row(gradients, k), input);
            }
            else
            {
                ApplyPolicy(policy, state, input);
            }

            Plant.AddInputs(inputMatrix, input, rate);
            if (!Spans.AllFinite(rate) || !double.IsFinite(stateCost))
            {
                ThrowIfModelIsToBlame(state, inputMatrix, stateCost);
            }

            Costs[k] = stateCost + Plant.InputCost(state, input);
            Units[k] = Unit(Row(Offsets, k), Costs[k]);
            if (policy is null)
            {
                Residuals[k] = (Spans.Dot(rate, Row(gradients, k)) + Costs[k]) / Units[k];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill(int from, int to, Controller controller)
    {
        Span<double> input = stackalloc double[Plant.M];
        Span<double> gradient = stackalloc double[Plant.N];
        for (int k = from; k < to; k++)
        {
            controller.EvaluateAt(Row(States, k), Plant.Parameters, input, gradient, out Values[k]);
            Costs[k] = Plant.Rate(Row(States, k), input, Row(Rates, k));
            Units[k] = Unit(Row(Offsets, k), Costs[k]);
            Residuals[k] = (Spans.Dot(Row(Rates, k), gradient) + Costs[k]) / Units[k];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ApplyPolicy(StateFunction policy, ReadOnlySpan<double> state, Span<double> input)
    {
        input.Clear();
        policy(state, input);
        if (!Spans.AllFinite(input))
        {
            string message = $"The first policy is not finite (NaN or infinite) at {Plant.Describe(state)}.";
            throw new ProblemException("initial_policy", message);
        }

        Plant.Law.Clip(input);
    }

    private void ThrowIfModelIsToBlame(ReadOnlySpan<double> state, ReadOnlySpan<double> inputMatrix, double stateCost)
    {
        double[] drift = new double[Plant.N];
        Plant.Drift(state, drift);
        ModelChecks.CheckFinite(Plant, state, drift, inputMatrix, stateCost);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Unit(ReadOnlySpan<double> offset, double cost)
    {
        Linearization linear = Plant.Linear;
        double floorRate = FloorShare * linear.DecayRate;

        // This bound on LQR's value is cheaper than the value, and mostly shows that the floor does not matter.
        double valueBound = linear.LargestScaledEigenvalue * (ScaledSquare(offset) + 1e-8);
        if (cost > floorRate * valueBound)
        {
            return cost;
        }

        // LQR's value can vanish too, at the set-point and on states that the cost never sees.
        double value = linear.Law.Value(offset) + 1e-6 * valueBound;
        return Math.Max(cost, floorRate * value + 1e-200);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double ScaledSquare(ReadOnlySpan<double> offset)
    {
        double sum = 0;
        for (int i = 0; i < offset.Length; i++)
        {
            double scaled = offset[i] / Plant.HalfWidths[i];
            sum += scaled * scaled;
        }

        return sum;
    }
}
