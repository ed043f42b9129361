using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Analysis;

/// <summary>The closed loop at a list of states: its rate b = f + g u and its running cost, under a policy or a value function.</summary>
internal sealed class HjbSample
{
    private HjbSample(Plant plant, double[] states, StateFunction? policy, ValueFunction? function, bool parallel)
    {
        int count = states.Length / plant.N;
        (Plant, States, Offsets) = (plant, states, plant.IsCentered ? states : plant.Offsets(states));
        (Rates, Costs, Units) = (GC.AllocateUninitializedArray<double>(states.Length), new double[count], new double[count]);
        (Values, Residuals) = function is null ? ([], []) : (new double[count], new double[count]);
        double[] gradients = function is null ? [] : new double[states.Length];
        function?.EvaluateBatch(Offsets, Rates, Values, gradients, []);
        _ = plant.Linear;
        Workers.ForRanges(count, 256, parallel, (from, to) => Fill(from, to, policy, gradients));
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
    public double[] Values { get; }

    /// <summary>The relative HJB residual (⟨b, ∇v⟩ + cost) / unit at each state. Empty under a policy.</summary>
    public double[] Residuals { get; }

    /// <summary>The root mean square of those residuals, or infinity if one is NaN.</summary>
    public double RmsResidual => Spans.Rms(Residuals).OrInfinity();

    public int Count => Costs.Length;

    /// <summary>Under a given policy, which is clipped to the limits, or under LQR if there is none.</summary>
    /// <exception cref="ProblemException">The model or the policy is not finite at one of the states.</exception>
    public static HjbSample Under(Plant plant, double[] states, StateFunction? policy) =>
        new(plant, states, policy ?? plant.Linear.Law.Input, null, plant.Problem.IsThreadSafe);

    /// <summary>Under the policy that is optimal for a value function.</summary>
    /// <exception cref="ProblemException">The model is not finite at one of the states.</exception>
    public static HjbSample Under(Plant plant, double[] states, ValueFunction function) => new(plant, states, null, function, plant.Problem.IsThreadSafe);

    /// <summary>Whether no value is negative by more than a small error of the fit.</summary>
    public bool IsNonNegative() => Enumerable.Range(0, Count).All(k => Values[k] >= -1e-4 * Plant.Linear.LargestScaledEigenvalue * ScaledSquare(Offsets.AsSpan(k * Plant.N, Plant.N)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill(int from, int to, StateFunction? policy, double[] gradients)
    {
        (int n, int m) = (Plant.N, Plant.M);
        Span<double> x = stackalloc double[n], g = stackalloc double[n * m], input = stackalloc double[m];
        for (int k = from; k < to; k++)
        {
            Span<double> rate = Rates.AsSpan(k * n, n);
            Plant.WrapState(States.AsSpan(k * n, n), x);
            Plant.Drift(x, rate);
            Plant.InputMatrix(x, g);
            double stateCost = Plant.StateCost(x);
            if (policy is null)
            {
                Plant.OptimalInputFor(x, g, gradients.AsSpan(k * n, n), input);
            }
            else
            {
                input.Clear();
                policy(x, input);
                if (!Spans.AllFinite(input))
                {
                    throw new ProblemException("initial_policy", $"The first policy is not finite (NaN or infinite) at {Plant.Describe(x)}.");
                }

                Plant.Law.Clip(input);
            }

            Plant.AddInputs(g, input, rate);
            if (!Spans.AllFinite(rate) || !double.IsFinite(stateCost))
            {
                double[] drift = new double[n];
                Plant.Drift(x, drift);
                ModelChecks.CheckFinite(Plant, x, drift, g, stateCost);
            }

            Costs[k] = stateCost + Plant.InputCost(x, input);
            Units[k] = Unit(Offsets.AsSpan(k * n, n), Costs[k]);
            if (policy is null)
            {
                Residuals[k] = (Spans.Dot(rate, gradients.AsSpan(k * n, n)) + Costs[k]) / Units[k];
            }
        }
    }

    // A semidefinite cost vanishes at some states. Along an LQR trajectory it averages at least 2σv for the decay rate σ,
    // so a floor of σv/10 hides no error that would matter to the value.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Unit(ReadOnlySpan<double> offset, double cost)
    {
        Linearization linear = Plant.Linear;
        double rate = 0.1 * linear.DecayRate, largest = linear.LargestScaledEigenvalue * (ScaledSquare(offset) + 1e-8);
        return cost > rate * largest ? cost : Math.Max(cost, rate * (linear.Law.Value(offset) + 1e-6 * largest) + 1e-200);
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
