using RkhsPi.Formulas;
using RkhsPi.Margins;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.PolicyFit;

/// <summary>How each limit answers to the inputs, which decides how the filter can keep it. Lock the limits' graph.</summary>
/// <param name="batched">The plant.</param>
/// <param name="rates">The model by which the filter predicts.</param>
/// <param name="probes">Where that is tried.</param>
/// <param name="units">Each limit's least distance from the set-point.</param>
/// <param name="sizes">The usual size of each input.</param>
/// <param name="lookAhead">The time for which the filter takes an input to be held.</param>
internal sealed class LimitResponse(
    BatchedPlant batched, Expression[] rates, FilterProbes probes, double[] units, double[] sizes, double lookAhead)
{
    private const int HighestDegree = 4;

    // A minimum-phase output is used if it differs from the linearization's by at most this share of the limit's distance.
    private const double MostMismatch = 0.25;

    // A state with less than this share in such an output is there only by rounding.
    private const double Negligible = 1e-6;

    private readonly Plant plant = batched.Nominal;
    private readonly TimeScales scales = batched.Scales;
    private readonly Matrix a = Matrix.Build.DenseOfArray(batched.Nominal.Linear.A);
    private readonly Matrix b = Matrix.Build.DenseOfArray(batched.Nominal.Linear.B);

    private ExpressionGraph Graph => plant.Limits.Formulas.Graph;

    /// <summary>How often a limit must be differentiated in time before an input appears, up to four.</summary>
    public int RelativeDegree(int k) => FirstDerivativeWithInput(k).Degree;

    /// <summary>
    /// Whether the inputs at first push a limit the same way whatever their sign, as turning a beam flings a ball outward.
    /// The tangent under one brake then promises that the opposite one helps, and the filter would drive the plant away.
    /// </summary>
    public bool IsEvenInTheInputs(int k)
    {
        Tape derivative = new([FirstDerivativeWithInput(k).Formula]);
        bool IsEvenAt(Start start)
        {
            double Pushed(int j, int sign)
            {
                double[] input = [.. start.Plant.Law.Holding];
                input[j] += sign * sizes[j];
                return derivative.Run([.. start.Numbers, .. input]);
            }

            double odd = Enumerable.Range(0, plant.M).Sum(j => Math.Abs(Pushed(j, 1) - Pushed(j, -1)));
            double even = Enumerable.Range(0, plant.M).Sum(j => Math.Abs(Pushed(j, 1) + Pushed(j, -1) - 2 * Pushed(j, 0)));
            return even > odd;
        }

        return 2 * probes.Starts.Count(IsEvenAt) > probes.Starts.Count();
    }

    /// <summary>The change of the state after each input has been held at its usual size for a time.</summary>
    public Matrix After(double time)
    {
        Matrix pushes = b * Matrix.Build.DenseOfDiagonalArray(sizes);
        if (!plant.IsMap)
        {
            return time * LinearFlow.Over(a, time).Phi1 * pushes;
        }

        Matrix held = Matrix.Build.DenseIdentity(plant.N + plant.M) + lookAhead * SampledLqr.Held(a, pushes);
        return held.Power((int)Math.Ceiling(time / lookAhead)).SubMatrix(0, plant.N, plant.N, plant.M);
    }

    /// <summary>
    /// The time in which the inputs can move the limit across its whole range. No approach that they caused takes longer to
    /// stop. Once their effect no longer grows, as after half a swing, constant braking is of no more use.
    /// </summary>
    public double BrakingTime(int k, double[] rateWeights)
    {
        const double Growth = 1.2;
        const double LeastRange = 2;
        double Depth(Start start) => -start.Plant.Limits.Values(start.State, start.Plant.Law.Holding)[k] / units[k];
        double range = Math.Max(LeastRange, probes.Starts.Max(Depth));
        Matrix slopes = SlopesAtProbes(k, rateWeights);
        double MedianEffect(double time) => (slopes * After(time)).RowAbsoluteSums().Order().ElementAt(slopes.RowCount / 2);

        // A map's input may take some samples to have any effect.
        bool Grows(double from, double to) => to > from || (plant.IsMap && to == from);
        double time = lookAhead;
        double effect = MedianEffect(time);
        while (effect < range && time < scales.Patience(0) && MedianEffect(Growth * time) is double later && Grows(effect, later))
        {
            (time, effect) = (Growth * time, later);
        }

        return time;
    }

    /// <summary>
    /// Whether the limit first moves the wrong way, as an aircraft's load does when the elevator goes up. A filter that held
    /// such a limit would leave the rest of the plant unstable. A swing that merely comes back is not that large.
    /// </summary>
    public bool IsInverse(int k)
    {
        const double Growth = 1.5;
        const double Outweighs = 2;
        Matrix slopes = SlopesAtProbes(k, []);
        Matrix first = (slopes * After(lookAhead)).NormalizeRows(2);
        double[] most = new double[slopes.RowCount];
        for (double time = lookAhead; time < scales.TimeConstant && plant.Limits.All[k].Kind == LimitKind.State; time *= Growth)
        {
            double[] along = [.. (slopes * After(time)).PointwiseMultiply(first).RowSums()];
            most = [.. most.Zip(along, Math.Max)];
            if (2 * along.Where((effect, probe) => -effect > Outweighs * most[probe]).Count() > along.Length)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>
    /// The unstable zero from the inputs that move a limit first, at the set-point. It is null if there is none within the
    /// loop's time scales, or if it does not hold over the domain, as when a pendulum swings up or another input can help.
    /// </summary>
    public UnstableZero? ZeroOf(int k)
    {
        double[] slopes = new double[plant.Limits.Formulas.VariableCount];
        Tape gradient = new(Graph.Gradient(plant.Limits.All[k].Formula, 0, slopes.Length));
        gradient.Run([.. plant.Setpoint, .. plant.Parameters, .. plant.Law.Holding], slopes);
        Vector byStates = Vector.Build.Dense(slopes[..plant.N]);
        Vector byInputs = Vector.Build.Dense(slopes[^plant.M..]);
        Vector size = Vector.Build.Dense(sizes);
        Vector firstEffects = byInputs.PointwiseMultiply(size) + byStates * After(lookAhead);
        Vector push = firstEffects.PointwiseMultiply(size);
        (double fastest, double slowest) = (2 / lookAhead, 0.5 / scales.TimeConstant);
        if (UnstableZero.Find(a, b * push, byStates, byInputs * push, fastest, slowest) is not { } zero)
        {
            return null;
        }

        bool Counts(double weight, double halfWidth) => zero.Rate * Math.Abs(weight) * halfWidth > Negligible * units[k];
        double[] weights = [.. zero.Weights.Zip(plant.HalfWidths, (weight, halfWidth) => Counts(weight, halfWidth) ? weight : 0)];
        return HoldsAtProbes(k, zero) ? zero with { Weights = weights } : null;
    }

    private (Expression Formula, int Degree) FirstDerivativeWithInput(int k)
    {
        Expression formula = plant.Limits.All[k].Formula;
        int degree = 0;
        while (degree < HighestDegree && formula.LastVariable < plant.Limits.Formulas.FirstInput)
        {
            formula = Graph.Dot(Graph.Gradient(formula, 0, plant.N), rates);
            degree++;
        }

        return (formula, degree);
    }

    // This asks the plant itself, since the filter may predict by its linearization.
    private bool HoldsAtProbes(int k, UnstableZero zero)
    {
        double Mismatch(Start start, double[] input)
        {
            Plant at = start.Plant;
            double[] rate = new double[at.N];
            _ = at.Rate(start.State, input, rate);
            double actual = at.Limits.Values(start.State, input)[k] + Spans.Dot(zero.Weights, rate);
            double mode = Spans.Dot(zero.Weights, start.State) - Spans.Dot(zero.Weights, at.Setpoint);
            double linear = at.Limits.Values(at.Setpoint, at.Law.Holding)[k] + zero.Rate * mode;
            return Math.Abs(actual - linear) / units[k];
        }

        return probes.Starts.Zip(probes.Inputs, Mismatch).All(mismatch => mismatch <= MostMismatch);
    }

    // A row per probe, with the gradient by the states of the limit's excess, or with weights of its minimum-phase output.
    private Matrix SlopesAtProbes(int k, double[] rateWeights)
    {
        Expression output = plant.Limits.All[k].Formula + Graph.Dot(rateWeights.Select(Graph.Constant), rates);
        Tape gradient = new(Graph.Gradient(output, 0, plant.N));
        return Matrix.Build.DenseOfRowArrays(probes.Starts.Select(start =>
        {
            double[] row = new double[plant.N];
            gradient.Run([.. start.Numbers, .. start.Plant.Law.Holding], row);
            return Array.ConvertAll(row, slope => double.IsFinite(slope) ? slope / units[k] : 0);
        }));
    }
}
