using System.Runtime.CompilerServices;

namespace RkhsPi.Problems;

/// <summary>
/// A problem's dynamics and state cost behind one set of calls, whichever of its delegates it gave. The run-time
/// parameters are arguments here; a <see cref="Plant"/> fixes their values.
/// </summary>
internal sealed class Model
{
    private readonly int n;
    private readonly int m;
    private readonly StateFunction? drift;
    private readonly StateFunction? inputMatrix;
    private readonly DynamicsFunction? dynamics;
    private readonly ScalarStateFunction? stateCost;
    private readonly CostFunction? stateCostAt;

    public Model(ControlProblem problem)
    {
        n = problem.StateCount;
        m = problem.InputCount;
        drift = problem.GivenDrift;
        inputMatrix = problem.GivenInputMatrix;
        Map = MapTiming.Of(problem);
        dynamics = Map?.Rates(problem.Next!) ?? problem.Dynamics;
        CostScale = 1 / Map?.Period ?? 1;
        stateCost = problem.GivenStateCost;
        stateCostAt = problem.StateCostAt;
    }

    public MapTiming? Map { get; }

    /// <summary>The running cost over the cost that the problem gives.</summary>
    public double CostScale { get; }

    /// <summary>Whether f and g are known apart.</summary>
    public bool HasInputMatrix => inputMatrix is not null;

    /// <summary>Writes F(x, u, p).</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Rate(
        ReadOnlySpan<double> state, ReadOnlySpan<double> input, ReadOnlySpan<double> parameters, Span<double> rate)
    {
        rate.Clear();
        if (dynamics is not null)
        {
            dynamics(state, input, parameters, rate);
            return;
        }

        Span<double> g = stackalloc double[n * m];
        drift!(state, rate);
        InputMatrix(state, g);
        AddInputs(g, input, rate);
    }

    /// <summary>Writes f(x). It needs <see cref="HasInputMatrix"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Drift(ReadOnlySpan<double> state, Span<double> result)
    {
        result.Clear();
        drift!(state, result);
    }

    /// <summary>Writes g(x). It needs <see cref="HasInputMatrix"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void InputMatrix(ReadOnlySpan<double> state, Span<double> result)
    {
        result.Clear();
        inputMatrix!(state, result);
    }

    /// <summary>Adds g u to a rate.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddInputs(ReadOnlySpan<double> g, ReadOnlySpan<double> input, Span<double> rate)
    {
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < m; j++)
            {
                rate[i] += g[i * m + j] * input[j];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double StateCost(ReadOnlySpan<double> state, ReadOnlySpan<double> parameters) =>
        CostScale * (stateCost is null ? stateCostAt!(state, parameters) : stateCost(state));
}
