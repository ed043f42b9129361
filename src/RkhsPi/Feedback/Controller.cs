using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Formulas;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// A feedback law, in the user's own coordinates and units. Evaluating it allocates nothing, never throws on a state's
/// values, and always writes a finite input within the limits. It is immutable, and safe to share between threads as
/// long as the problem's input matrix is.
/// </summary>
public sealed class Controller
{
    // Distances beyond this are scaled down along their direction, so that the LQR law and its value stay finite.
    private const double FarthestOffset = 1e100;

    private readonly PointEvaluator evaluator;

    internal Controller(Plant plant, ValueFunction function, LqrLaw lqr, TrainedRegion region) =>
        (Plant, Function, Lqr, Region, evaluator) = (plant, function, lqr, region, function.Expansion.Evaluator);

    /// <summary>The problem that this controller solves.</summary>
    public ControlProblem Problem => Plant.Problem;

    /// <summary>The number of states.</summary>
    public int StateCount => Plant.N;

    /// <summary>The number of inputs.</summary>
    public int InputCount => Plant.M;

    /// <summary>The number of centers. The time and size of an evaluation grow with it.</summary>
    public int CenterCount => Function.Expansion.Count;

    /// <summary>The kernel of the value function.</summary>
    public Kernel Kernel => Function.Expansion.Kernel;

    /// <summary>The input that holds the set-point.</summary>
    public ReadOnlySpan<double> HoldingInput => Plant.Law.Holding;

    internal Plant Plant { get; }

    internal ValueFunction Function { get; }

    internal LqrLaw Lqr { get; }

    internal TrainedRegion Region { get; }

    /// <summary>Opens a controller file that was made from a problem file, and so holds its own model.</summary>
    /// <exception cref="InvalidDataException">The file is damaged, is from a later release, or needs its problem.</exception>
    public static Controller Load(string path) => ControllerFile.Read(path, null);

    /// <summary>Opens a controller file whose model was given as delegates.</summary>
    /// <exception cref="InvalidDataException">The file is damaged, is from a later release, or is for another problem.</exception>
    public static Controller Load(string path, ControlProblem problem) => ControllerFile.Read(path, problem ?? throw new ArgumentNullException(nameof(problem)));

    /// <summary>Writes the controller to a file. If that fails, an existing file stays as it was.</summary>
    public void Save(string path) => AtomicFile.Write(path, OutputKind.Controller, ControllerFile.Encode(this));

    /// <summary>Writes the input for a state.</summary>
    /// <exception cref="ArgumentException">A span has the wrong length.</exception>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Evaluate(ReadOnlySpan<double> state, Span<double> input) => Evaluate(state, input, stackalloc double[Plant.N], out _);

    /// <summary>Writes the input for a state, with the value function (the cost to go) and its gradient.</summary>
    /// <exception cref="ArgumentException">A span has the wrong length.</exception>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Evaluate(ReadOnlySpan<double> state, Span<double> input, Span<double> gradient, out double value)
    {
        int n = Plant.N;
        Guard.Length(state, n);
        Guard.Length(input, Plant.M);
        Guard.Length(gradient, n);
        Span<double> offset = stackalloc double[2 * n], slope = offset[n..];
        offset = offset[..n];
        Plant.Offset(state, offset);
        value = Function.Evaluate(evaluator, offset, slope, out double nearest);
        ControlStatus status = Decide(state, offset, nearest, input, slope, ref value);
        slope.CopyTo(gradient);
        return status;
    }

    /// <summary>
    /// Evaluates many states, stored row by row. It uses all threads if the problem is marked thread-safe.
    /// <paramref name="values"/> may be empty.
    /// </summary>
    /// <exception cref="ArgumentException">A span has the wrong length, or the inputs would overwrite the states.</exception>
    public void EvaluateBatch(ReadOnlySpan<double> states, Span<double> inputs, Span<double> values, Span<ControlStatus> statuses)
    {
        Guard.Length(states, (long)statuses.Length * Plant.N);
        Guard.Length(inputs, (long)statuses.Length * Plant.M);
        Guard.Length(values, values.IsEmpty ? 0 : statuses.Length);
        if (states.Overlaps(inputs) || states.Overlaps(values))
        {
            throw new ArgumentException("The results must not overwrite the states.", nameof(states));
        }

        double flops = (8.0 * StateCount + 100) * (CenterCount + 10) * statuses.Length;
        RowBatch.Run(new BatchJob(this), states, inputs, values, statuses, Problem.IsThreadSafe ? flops : 0);
    }

    /// <summary>Compiles every path of <c>Evaluate</c>. Call it once before the loop starts, and no later call waits for the JIT.</summary>
    public void WarmUp()
    {
        double[] state = [.. Plant.Setpoint], input = new double[Plant.M], offset = new double[Plant.N], gradient = new double[Plant.N];
        Evaluate(state, input);
        Evaluate([double.NaN, .. state[1..]], input);

        // Made-up distances and gradients reach the fade, the fallback and both limits, while the model sees only its set-point.
        foreach ((double beyond, double slope) in new[] { (0.5, 1e30), (0.5, -1e30), (2, 0.0) })
        {
            (offset[0], double value) = (Region.Upper[0] + beyond * TrainedRegion.FadeWidth * Plant.HalfWidths[0], 0);
            Array.Fill(gradient, slope);
            Decide(state, offset, 0, input, gradient, ref value);
        }

        Plant.Law.WarmUp();
        Operation.Sin.Apply(0, 0);
    }

    /// <summary>The law as a plain function, for closed-loop runs.</summary>
    internal void Input(ReadOnlySpan<double> state, Span<double> input) => Evaluate(state, input);

    /// <summary>Evaluates one run of a batch on this thread.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void EvaluateRun(ReadOnlySpan<double> states, Span<double> inputs, Span<double> values, Span<ControlStatus> statuses)
    {
        (int n, int m, int count) = (Plant.N, Plant.M, statuses.Length);
        Span<double> offsets = stackalloc double[count * n], scratch = stackalloc double[count * n], gradients = stackalloc double[count * n];
        Span<double> nearest = stackalloc double[count], found = values.IsEmpty ? stackalloc double[count] : values;
        for (int k = 0; k < count; k++)
        {
            Plant.Offset(states.Slice(k * n, n), offsets.Slice(k * n, n));
        }

        Function.EvaluateBatch(offsets, scratch, found, gradients, nearest);
        for (int k = 0; k < count; k++)
        {
            statuses[k] = Decide(states.Slice(k * n, n), offsets.Slice(k * n, n), nearest[k], inputs.Slice(k * m, m), gradients.Slice(k * n, n), ref found[k]);
        }
    }

    // Turns the learned value and gradient into an input, or replaces all three.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ControlStatus Decide(ReadOnlySpan<double> state, Span<double> offset, double nearest, Span<double> input, Span<double> gradient, ref double value)
    {
        if (!Spans.AllFinite(state))
        {
            HoldingInput.CopyTo(input);
            value = double.NaN;
            for (int i = 0; i < gradient.Length; i++)
            {
                gradient[i] = double.NaN;
            }

            return ControlStatus.StateNotFinite;
        }

        bool inDomain = Plant.DistanceOutside(offset) == 0;
        double fade = inDomain ? 0 : Region.Fade(offset, CenterCount == 0 ? 0 : nearest, Plant.HalfWidths);
        if (fade < 1 && double.IsFinite(value) && TryLearnedInput(state, gradient, input, out bool saturated))
        {
            if (fade > 0)
            {
                Fade(offset, fade, input);
            }

            return !inDomain ? ControlStatus.OutsideDomain : saturated ? ControlStatus.Saturated : ControlStatus.Ok;
        }

        value = FallBack(offset, input, gradient);
        return ControlStatus.LqrFallback;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryLearnedInput(ReadOnlySpan<double> state, ReadOnlySpan<double> gradient, Span<double> input, out bool saturated)
    {
        try
        {
            saturated = Plant.OptimalInput(state, gradient, input);
            return Spans.AllFinite(input);
        }
        catch (Exception)
        {
            // The user's input matrix threw. A control loop must still get an input, and the status tells of it.
            return saturated = false;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fade(ReadOnlySpan<double> offset, double share, Span<double> input)
    {
        Span<double> linear = stackalloc double[Plant.M];
        Lqr.InputAtOffset(offset, linear);
        for (int j = 0; j < input.Length; j++)
        {
            input[j] += share * (linear[j] - input[j]);
        }

        Plant.Law.Clip(input);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double FallBack(Span<double> offset, Span<double> input, Span<double> gradient)
    {
        double shrink = Math.Min(1, FarthestOffset / Spans.MaxAbs(offset));
        for (int i = 0; i < offset.Length; i++)
        {
            offset[i] *= shrink;
        }

        Lqr.InputAtOffset(offset, input);
        if (!Spans.AllFinite(input))
        {
            HoldingInput.CopyTo(input);
        }

        Spans.Multiply(Lqr.Riccati, offset, gradient);
        double value = Spans.Dot(offset, gradient);
        Spans.AddScaled(1, gradient, gradient);
        return value;
    }

    private readonly struct BatchJob(Controller controller) : IRowJob<ControlStatus>
    {
        public void Run(ReadOnlySpan<double> states, Span<double> inputs, Span<double> values, Span<ControlStatus> statuses) =>
            controller.EvaluateRun(states, inputs, values, statuses);
    }
}
