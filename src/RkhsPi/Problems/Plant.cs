using System.Runtime.CompilerServices;

namespace RkhsPi;

/// <summary>A checked <see cref="ControlProblem"/> with its defaults filled in. States and inputs are in the user's units.</summary>
internal sealed class Plant
{
    private readonly StateFunction drift;
    private readonly StateFunction inputMatrix;
    private readonly ScalarStateFunction stateCost;

    public Plant(ControlProblem problem)
    {
        ProblemChecks.CheckStructure(problem);
        Problem = problem;
        (drift, inputMatrix, stateCost) = (problem.Drift, problem.InputMatrix, problem.StateCost);
        (N, M) = (problem.StateCount, problem.InputCount);
        Setpoint = problem.Setpoint?.ToArray() ?? new double[N];
        HalfWidths = [.. Enumerable.Range(0, N).Select(i => (problem.Domain.Upper[i] - problem.Domain.Lower[i]) / 2)];
        Periodic = [.. Enumerable.Range(0, N).Select(problem.PeriodicStates.Contains)];
        ProblemChecks.CheckModel(this);
        Law = Equilibrium.InputLaw(this);
    }

    public ControlProblem Problem { get; }

    /// <summary>The number of states.</summary>
    public int N { get; }

    /// <summary>The number of inputs.</summary>
    public int M { get; }

    public double[] Setpoint { get; }

    /// <summary>Half the width of the domain per state: the natural unit of that state.</summary>
    public double[] HalfWidths { get; }

    public bool[] Periodic { get; }

    public InputLaw Law { get; }

    /// <summary>Wraps an angle into (−π, π].</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Wrap(double angle)
    {
        if (angle > -Math.PI && angle <= Math.PI)
        {
            return angle;
        }

        double rest = angle % Math.Tau;
        return rest > Math.PI ? rest - Math.Tau : rest <= -Math.PI ? rest + Math.Tau : rest;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Drift(ReadOnlySpan<double> state, Span<double> result)
    {
        result.Clear();
        drift(state, result);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void InputMatrix(ReadOnlySpan<double> state, Span<double> result)
    {
        result.Clear();
        inputMatrix(state, result);
    }

    public double StateCost(ReadOnlySpan<double> state) => stateCost(state);

    /// <summary>The distance from the set-point, with angles wrapped.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Offset(ReadOnlySpan<double> state, Span<double> offset)
    {
        for (int i = 0; i < N; i++)
        {
            double distance = state[i] - Setpoint[i];
            offset[i] = Periodic[i] ? Wrap(distance) : distance;
        }
    }

    /// <summary>Writes f + g u and returns the running cost. The model sees each angle within π of its set-point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Rate(ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> rate)
    {
        Span<double> x = stackalloc double[N], g = stackalloc double[N * M];
        WrapState(state, x);
        Drift(x, rate);
        InputMatrix(x, g);
        for (int i = 0; i < N; i++)
        {
            for (int j = 0; j < M; j++)
            {
                rate[i] += g[i * M + j] * input[j];
            }
        }

        return stateCost(x) + Law.Cost(input);
    }

    /// <summary>Writes the input that is optimal for a gradient of the value function, and returns whether it is saturated.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool OptimalInput(ReadOnlySpan<double> state, ReadOnlySpan<double> gradient, Span<double> input)
    {
        Span<double> x = stackalloc double[N], g = stackalloc double[N * M], slope = stackalloc double[M];
        WrapState(state, x);
        InputMatrix(x, g);
        for (int j = 0; j < M; j++)
        {
            double sum = 0;
            for (int i = 0; i < N; i++)
            {
                sum += g[i * M + j] * gradient[i];
            }

            slope[j] = sum;
        }

        return Law.Minimize(slope, input);
    }

    /// <summary>The same state, with each angle within π of its set-point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WrapState(ReadOnlySpan<double> state, Span<double> wrapped)
    {
        for (int i = 0; i < N; i++)
        {
            wrapped[i] = Periodic[i] ? Setpoint[i] + Wrap(state[i] - Setpoint[i]) : state[i];
        }
    }

    /// <summary>A state as a message shows it: "x1 = 0.5, x2 = -1".</summary>
    public string Describe(ReadOnlySpan<double> state)
    {
        const int Shown = 8;
        IEnumerable<string> pairs = Problem.StateNames.Zip(state.ToArray(), (name, value) => Invariant($"{name} = {value:G5}"));
        return string.Join(", ", pairs.Take(Shown)) + (N > Shown ? ", ..." : "");
    }
}
