using RkhsPi.Problems;

namespace RkhsPi;

/// <summary>Writes a vector, or a matrix row by row, that depends on the state.</summary>
/// <param name="state">The state, in the user's own coordinates and units.</param>
/// <param name="result">Zero on entry, so only the other entries need writing.</param>
public delegate void StateFunction(ReadOnlySpan<double> state, Span<double> result);

/// <summary>Returns a number that depends on the state.</summary>
/// <param name="state">The state, in the user's own coordinates and units.</param>
public delegate double ScalarStateFunction(ReadOnlySpan<double> state);

/// <summary>
/// The plant x' = f(x) + g(x) u with the cost ∫ h(x) + (u − u₀)ᵀ R (u − u₀) dt over infinite time, where u₀ holds the
/// plant at its set-point. A problem is immutable. It is checked at first use, or by <see cref="Validate"/>.
/// </summary>
public sealed class ControlProblem
{
    /// <summary>The most states that a problem may have.</summary>
    internal const int MaxStates = 200;

    /// <summary>The most inputs that a problem may have.</summary>
    internal const int MaxInputs = 32;

    private readonly Lazy<Plant> plant;

    /// <summary>Creates a problem, to be filled in by an object initializer.</summary>
    public ControlProblem() => plant = new(() => new Plant(this));

    /// <summary>The states from which the controller must work. The set-point may lie on its boundary.</summary>
    public required Box Domain { get; init; }

    /// <summary>The drift f(x), one entry per state.</summary>
    public required StateFunction Drift { get; init; }

    /// <summary>The input matrix g(x): the effect of input j on state i is entry i × <see cref="InputCount"/> + j.</summary>
    public required StateFunction InputMatrix { get; init; }

    /// <summary>The state cost h(x): never negative, and zero at the set-point.</summary>
    public required ScalarStateFunction StateCost { get; init; }

    /// <summary>The symmetric positive definite matrix R. Its size is the number of inputs.</summary>
    public required double[,] InputWeight { get => (double[,])field.Clone(); init => field = (double[,])value.Clone(); }

    /// <summary>The equilibrium to hold. The default is the origin.</summary>
    public IReadOnlyList<double>? Setpoint { get; init => field = value is null ? null : [.. value]; }

    /// <summary>The input u₀ that holds the set-point. By default it is solved for, as is any entry that is NaN.</summary>
    public IReadOnlyList<double>? HoldingInput { get; init => field = value is null ? null : [.. value]; }

    /// <summary>The range of each input. The default is no limit.</summary>
    public Box? InputLimits { get; init; }

    /// <summary>The indices of the angle states, whose distance from the set-point is wrapped into (−π, π].</summary>
    public IReadOnlyList<int> PeriodicStates { get; init => field = [.. value]; } = [];

    /// <summary>A title for reports.</summary>
    public string Name { get; init; } = "";

    /// <summary>The names of the states. The default is x1, x2 and so on.</summary>
    public IReadOnlyList<string> StateNames { get => field ?? Numbered("x", StateCount); init => field = [.. value]; }

    /// <summary>The names of the inputs. The default is u1, u2 and so on.</summary>
    public IReadOnlyList<string> InputNames { get => field ?? Numbered("u", InputCount); init => field = [.. value]; }

    /// <summary>Lets the solver call the three functions from several threads at once, which is faster.</summary>
    public bool IsThreadSafe { get; init; }

    /// <summary>The number of states.</summary>
    public int StateCount => Domain.Dimension;

    /// <summary>The number of inputs.</summary>
    public int InputCount => InputWeight.GetLength(0);

    /// <summary>The formulas behind the three functions, if the model came from a file.</summary>
    internal FormulaModel? Formulas { get; init; }

    /// <summary>The checked problem, in the form that the algorithms use.</summary>
    internal Plant Plant => plant.Value;

    /// <summary>Checks the sizes, R, the set-point, and the model at sample states of the domain.</summary>
    /// <exception cref="ProblemException">The problem is malformed. The message names the cause.</exception>
    public void Validate() => _ = Plant;

    /// <summary>The linearisation at the set-point, with its LQR law.</summary>
    /// <exception cref="ProblemException">The problem is malformed, or its linearisation is not stabilizable or not detectable.</exception>
    public Linearization Linearize() => Plant.Linear;

    private static string[] Numbered(string stem, int count) => [.. Enumerable.Range(1, count).Select(i => Invariant($"{stem}{i}"))];
}
