using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>A checked <see cref="ControlProblem"/> with its defaults filled in. States and inputs are in the user's units.</summary>
internal sealed class Plant
{
    private readonly StateFunction drift;
    private readonly StateFunction inputMatrix;
    private readonly ScalarStateFunction stateCost;
    private readonly Lazy<Linearization> linear;

    public Plant(ControlProblem problem)
    {
        ProblemChecks.CheckStructure(problem);
        Problem = problem;
        (drift, inputMatrix, stateCost) = (problem.Drift, problem.InputMatrix, problem.StateCost);
        (N, M) = (problem.StateCount, problem.InputCount);
        Setpoint = problem.Setpoint?.ToArray() ?? new double[N];
        HalfWidths = [.. Enumerable.Range(0, N).Select(i => (problem.Domain.Upper[i] - problem.Domain.Lower[i]) / 2)];
        LowerOffsets = [.. Setpoint.Select((at, i) => problem.Domain.Lower[i] - at)];
        UpperOffsets = [.. Setpoint.Select((at, i) => problem.Domain.Upper[i] - at)];
        Periodic = [.. Enumerable.Range(0, N).Select(problem.PeriodicStates.Contains)];
        ProblemChecks.CheckModel(this);
        Law = Equilibrium.InputLaw(this);
        linear = new(() => new Linearization(this));
    }

    public ControlProblem Problem { get; }

    /// <summary>The number of states.</summary>
    public int N { get; }

    /// <summary>The number of inputs.</summary>
    public int M { get; }

    public double[] Setpoint { get; }

    /// <summary>Half the width of the domain per state: the natural unit of that state.</summary>
    public double[] HalfWidths { get; }

    /// <summary>The domain's corners as distances from the set-point.</summary>
    public double[] LowerOffsets { get; }

    public double[] UpperOffsets { get; }

    public bool[] Periodic { get; }

    /// <summary>Whether every state is its own distance from the set-point.</summary>
    public bool IsCentered => !Periodic.Contains(true) && Spans.MaxAbs(Setpoint) == 0;

    public InputLaw Law { get; }

    public Linearization Linear => linear.Value;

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

    /// <summary>How far outside the domain a distance from the set-point lies, in half-widths. It is zero inside.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double DistanceOutside(ReadOnlySpan<double> offset)
    {
        double distance = 0;
        for (int i = 0; i < N; i++)
        {
            if (!(offset[i] >= LowerOffsets[i] && offset[i] <= UpperOffsets[i]))
            {
                distance = Math.Max(distance, Math.Max(LowerOffsets[i] - offset[i], offset[i] - UpperOffsets[i]) / HalfWidths[i]);
            }
        }

        return distance;
    }

    /// <summary>The distances of a list of states.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Offsets(ReadOnlySpan<double> states)
    {
        double[] offsets = GC.AllocateUninitializedArray<double>(states.Length);
        for (int row = 0; row < offsets.Length; row += N)
        {
            Offset(states.Slice(row, N), offsets.AsSpan(row, N));
        }

        return offsets;
    }

    /// <summary>Writes f + g u and returns the running cost. The model sees each angle within π of its set-point.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Rate(ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> rate)
    {
        Span<double> x = stackalloc double[N], g = stackalloc double[N * M];
        WrapState(state, x);
        Drift(x, rate);
        InputMatrix(x, g);
        AddInputs(g, input, rate);
        return stateCost(x) + Law.Cost(input);
    }

    /// <summary>Adds g u to a rate.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddInputs(ReadOnlySpan<double> g, ReadOnlySpan<double> input, Span<double> rate)
    {
        for (int i = 0; i < N; i++)
        {
            for (int j = 0; j < M; j++)
            {
                rate[i] += g[i * M + j] * input[j];
            }
        }
    }

    /// <summary>Writes the input that is optimal for a gradient of the value function, and returns whether it is saturated.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool OptimalInput(ReadOnlySpan<double> state, ReadOnlySpan<double> gradient, Span<double> input)
    {
        Span<double> x = stackalloc double[N], g = stackalloc double[N * M];
        WrapState(state, x);
        InputMatrix(x, g);
        return OptimalInputFor(g, gradient, input);
    }

    /// <summary>As <see cref="OptimalInput"/>, for a known input matrix. If gᵀ∇v is not finite, the input is NaN.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool OptimalInputFor(ReadOnlySpan<double> g, ReadOnlySpan<double> gradient, Span<double> input)
    {
        Span<double> slope = stackalloc double[M];
        for (int j = 0; j < M; j++)
        {
            double sum = 0;
            for (int i = 0; i < N; i++)
            {
                sum += g[i * M + j] * gradient[i];
            }

            slope[j] = double.IsFinite(sum) ? sum : double.NaN;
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
