using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Complex = System.Numerics.Complex;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.Margins;

/// <summary>
/// The derivatives of a loop at its set-point, with states in half-widths of the domain, and what follows from them
/// at once. They are measured on the law and the model as they run, and leave out any delay.
/// </summary>
internal sealed class LoopJacobians
{
    /// <summary>A loop may rest this many half-widths off the set-point, as a law with a radial kernel does.</summary>
    public const double MaxRestOffset = 1e-4;

    private readonly double[] input;

    public LoopJacobians(Loop loop)
    {
        Loop = loop;
        Plant plant = loop.Plant;
        double[] setpoint = plant.Setpoint;
        double[] units = plant.HalfWidths;
        input = new double[plant.M];
        loop.Policy(setpoint, input);
        Matrix feedback = FiniteDifferences.Finest(loop.Policy.Invoke, plant.M, setpoint, units);
        Feedback = feedback.MapIndexed((_, j, entry) => entry * units[j]);

        double[] inputRanges = [.. Feedback.RowAbsoluteSums().Select(range => range > 0 ? range : 1)];
        Matrix a = FiniteDifferences.Finest((state, rate) => loop.Model(state, input, rate), plant.N, setpoint, units);
        Matrix b = FiniteDifferences.Finest((u, rate) => loop.Model(setpoint, u, rate), plant.N, input, inputRanges);
        A = a.MapIndexed((i, j, entry) => entry * units[j] / units[i]);
        B = b.MapIndexed((i, _, entry) => entry / units[i]);
        Jacobian = A + B * Feedback;
        if (loop.Period is double period && !plant.IsMap && Jacobian.ForAll(double.IsFinite))
        {
            Jacobian = LinearFlow.Over(A, period).Phi1 * Jacobian;
        }

        Poles = FindPoles();
    }

    public Loop Loop { get; }

    /// <inheritdoc cref="LinearLoop.A"/>
    public Matrix A { get; }

    /// <inheritdoc cref="LinearLoop.B"/>
    public Matrix B { get; }

    /// <inheritdoc cref="LinearLoop.Feedback"/>
    public Matrix Feedback { get; }

    /// <inheritdoc cref="LinearLoop.Jacobian"/>
    public Matrix Jacobian { get; }

    public Complex[] Poles { get; }

    public bool IsStable => Poles.Length > 0 && Poles.All(pole => pole.Real < 0);

    /// <summary>Where the loop comes to rest, as a distance from the set-point. It must be stable.</summary>
    public Vector RestOffset()
    {
        double[] rate = new double[Loop.Plant.N];
        Loop.Model(Loop.Plant.Setpoint, input, rate);
        return -(A + B * Feedback).Solve(Vector.Build.Dense(rate.Length, i => rate[i] / Loop.Plant.HalfWidths[i]));
    }

    /// <summary>How far off errors of these sizes, in the user's units, can move that point.</summary>
    public double RestError(double[] stateErrors, double[] inputErrors)
    {
        Vector ofStates = Vector.Build.Dense(stateErrors.Length, i => stateErrors[i] / Loop.Plant.HalfWidths[i]);
        Matrix byInput = (A + B * Feedback).Solve(B);
        Vector fromStates = (byInput * Feedback).PointwiseAbs() * ofStates;
        Vector fromInputs = byInput.PointwiseAbs() * Vector.Build.Dense(inputErrors);
        return (fromStates + fromInputs).InfinityNorm().OrInfinity();
    }

    // The poles in continuous time, or none if the linearisation is too large for its squares to be finite.
    private Complex[] FindPoles()
    {
        if (!Jacobian.ForAll(entry => Math.Abs(entry) < 1e100))
        {
            return [];
        }

        Complex[] eigenvalues = Riccati.Eigenvalues(Jacobian);
        return Loop.Period is double period
            ? [.. eigenvalues.Select(rate => Linearization.PoleOf(1 + period * rate, period))]
            : eigenvalues;
    }
}
