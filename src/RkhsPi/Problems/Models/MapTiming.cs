using System.Runtime.CompilerServices;
using RkhsPi.Formulas;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// Makes a map x⁺ = Φ(x, u) a model like any other. Its rate is (Φ − x) / T and its running cost that of a sample over T,
/// and both are held from one sample to the next. So one Euler step per sample is exact, and the integral is the plain sum.
/// </summary>
/// <param name="Period">The sample time T.</param>
/// <param name="Angles">The periodic states, which a map may or may not wrap.</param>
internal sealed record MapTiming(double Period, int[] Angles)
{
    /// <summary>Null for a plant in continuous time.</summary>
    public static MapTiming? Of(ControlProblem problem) =>
        problem.Next is null ? null : new(problem.SampleTime!.Value, [.. problem.PeriodicStates]);

    /// <summary>The rate of one state, from its next value.</summary>
    public Expression Rate(Expression next, int state)
    {
        ExpressionGraph graph = next.Graph;
        Expression change = next - graph.Variable(state);
        return (Angles.Contains(state) ? graph.Make(Operation.Wrap, change) : change) * graph.Constant(1 / Period);
    }

    public DynamicsFunction Rates(DynamicsFunction next) =>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)] (state, input, parameters, rate) =>
        {
            next(state, input, parameters, rate);
            for (int i = 0; i < state.Length; i++)
            {
                double change = rate[i] - state[i];
                rate[i] = (Array.IndexOf(Angles, i) >= 0 ? Angle.Wrap(change) : change) * (1 / Period);
            }
        };
}
