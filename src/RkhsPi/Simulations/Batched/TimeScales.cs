using System.Numerics;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Simulations;

/// <summary>
/// The steps that a plant needs, and the sizes of its inputs and costs, found from its poles and by trial.
/// </summary>
internal sealed class TimeScales
{
    // Holding an input for this share of a time constant costs about 0.2% of that mode's cost.
    private const double StepPerTimeConstant = 0.15;

    // The same for a mode of the plant that grows or swings, in radians per step.
    private const double StepPerRadian = 0.2;

    // A loop that is closed at this share of its fastest time constant behaves much like the continuous one.
    private const double StepPerFastTimeConstant = 0.4;

    // Over a few steps, nine trials in ten must stay this near to runs of half the step, in half-widths of the domain.
    private const double AllowedError = 2e-3;
    private const double ShareOfTrials = 0.9;
    private const int StepsPerTrial = 3;
    private const int Trials = 20;
    private const double Shortening = 0.75;

    // Steps this much shorter than LQR's slowest time constant make a trajectory too expensive.
    private const double MostStepsPerTimeConstant = 2000;

    // A move is taken to last no more than so many of those time constants.
    private const double MostMoveTimeConstants = 100;

    public TimeScales(PackPlant packed)
    {
        Plant nominal = packed.Nominal;
        Plant[] plants = [.. ParameterRange.Probes(nominal.Problem).Select(at => nominal.At(at)).Prepend(nominal)];
        Random random = new(0);
        double[][] states = [.. nominal.Domain.Sample(Trials, random).Chunk(nominal.N)];
        TimeConstant = plants.Max(plant => 1 / plant.Linear.DecayRate);
        InputSizes = [.. Enumerable.Range(0, nominal.M).Select(j => InputSize(nominal, j))];
        IEnumerable<double> values = states.Select(state => nominal.Linear.Law.Value(nominal.Offsets(state)));
        TypicalValue = values.Order().ElementAt(Trials / 2);

        Start[] starts = [.. states.Select((state, k) => new Start(plants[k % plants.Length], state))];
        double[][] inputs = [.. starts.Select(start => RandomInput(start.Plant, random))];
        bool IsAccurate(double length) => CountAccurate(packed, starts, inputs, length) >= ShareOfTrials * Trials;
        double Shortened(double length)
        {
            while (length * MostStepsPerTimeConstant >= TimeConstant && !IsAccurate(length))
            {
                length *= Shortening;
            }

            return length;
        }

        double lively = StepPerRadian / plants.Max(LivelyRate);
        double fastest = plants.Max(plant => plant.Linear.Poles.Max(pole => pole.Magnitude));
        LowGain = LowGainLqr.Find(nominal);
        MoveTime = Math.Clamp(LowGain?.TimeConstant ?? 0, TimeConstant, MostMoveTimeConstants * TimeConstant);
        UsualStep = Shortened(Math.Min(StepPerTimeConstant / plants.Max(plant => plant.Linear.DecayRate), lively));
        LongestStep = Math.Max(UsualStep, Shortened(Math.Min(StepPerTimeConstant * MoveTime, lively)));
        double period = nominal.SampleTime ?? 0;
        HeldStep = period > UsualStep ? Shortened(Math.Min(period, lively)) : UsualStep;
        double shortestLoopStep = TimeConstant / MostStepsPerTimeConstant / 2;
        LoopStep = Math.Max(Math.Min(UsualStep, StepPerFastTimeConstant / fastest), shortestLoopStep);
    }

    /// <summary>The slowest time constant of the loop under LQR.</summary>
    public double TimeConstant { get; }

    /// <summary>A slower law that keeps off the limits, if LQR does not.</summary>
    public LowGainLqr? LowGain { get; }

    /// <summary>
    /// The time constant of a move across the domain. Input limits can make it far longer than LQR's.
    /// </summary>
    public double MoveTime { get; }

    /// <summary>The step of a trajectory for its first few time constants.</summary>
    public double UsualStep { get; }

    /// <summary>The longest step, late in a long trajectory.</summary>
    public double LongestStep { get; }

    /// <summary>The step that the plant itself needs while an input is held, however fast the loop is.</summary>
    public double HeldStep { get; }

    /// <summary>The step at which a feedback law is run.</summary>
    public double LoopStep { get; }

    /// <summary>
    /// Whether the plant's time scales are near enough to each other for trajectories with explicit steps.
    /// </summary>
    public bool AreWorkable => UsualStep * MostStepsPerTimeConstant >= TimeConstant;

    /// <summary>How far each input usually moves from its holding value.</summary>
    public double[] InputSizes { get; }

    /// <summary>The median of LQR's value over the domain.</summary>
    public double TypicalValue { get; }

    /// <summary>A time far beyond the longest run that is known and its settling. A batched run is lost after it.</summary>
    public double Patience(double longestKnown) => 2 * longestKnown + 20 * TimeConstant;

    // The fastest rate among the plant's own modes that do not simply die away.
    private static double LivelyRate(Plant plant)
    {
        double[] units = plant.HalfWidths;
        Matrix a = Matrix.Build.DenseOfArray(plant.Linear.A).MapIndexed((i, j, entry) => entry * units[j] / units[i]);
        static double Rate(Complex pole) =>
            pole.Real > 0 ? pole.Magnitude : Math.Max(0, Math.Abs(pole.Imaginary) + pole.Real);
        return Riccati.Eigenvalues(a).Max(Rate);
    }

    // What LQR asks for across the domain, or half the input's range if that is less.
    private static double InputSize(Plant plant, int j)
    {
        double[,] gain = plant.Linear.Gain;
        double asked = Math.Sqrt(plant.HalfWidths.Select((width, i) => Math.Pow(gain[j, i] * width, 2)).Sum() / 3);

        // An input that LQR hardly uses may still matter further out. So it gets at least a share of the size at which
        // it costs as much as the states do.
        const double LeastShare = 0.1;
        double stateCost = plant.Linear.LargestScaledEigenvalue * plant.Linear.DecayRate;
        double affordable = Math.Sqrt(stateCost / plant.Law.Weight[j * plant.M + j]);
        double halfRange = plant.Limits.InputRange(j) / 2;
        return Math.Min(Math.Max(asked, LeastShare * affordable), halfRange) + double.Epsilon;
    }

    // A fast mode that dies away need not be followed closely, so it is enough to be accurate once it has.
    private static int CountAccurate(PackPlant plant, Start[] starts, double[][] inputs, double step)
    {
        bool IsAccurateAfter(int k, int steps) => Error(plant, starts[k], inputs[k], step, steps) <= AllowedError;
        bool Passes(int k) => IsAccurateAfter(k, StepsPerTrial) || IsAccurateAfter(k, 3 * StepsPerTrial);
        return Enumerable.Range(0, starts.Length).Count(Passes);
    }

    private static double Error(PackPlant plant, Start start, double[] input, double step, int steps)
    {
        double[] coarse = plant.Loop.Hold(start, input, step, steps);
        double[] fine = plant.Loop.Hold(start, input, step / 2, 2 * steps);
        double Unit(int i) => Math.Max(start.Plant.HalfWidths[i], Math.Abs(fine[i] - start.State[i]));
        double Relative(int i) => Math.Abs(coarse[i] - fine[i]) / Unit(i);
        return Enumerable.Range(0, plant.N).Select(i => Relative(i).OrInfinity()).Max();
    }

    // Optimal inputs rarely stay at their full size for several of the longest steps.
    private double[] RandomInput(Plant plant, Random random)
    {
        double[] input = [.. plant.Law.Holding.Select((at, j) => at + (random.NextDouble() - 0.5) * InputSizes[j])];
        plant.Law.Clip(input);
        return input;
    }
}
