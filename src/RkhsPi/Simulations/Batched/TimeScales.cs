using System.Numerics;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Simulations;

/// <summary>
/// The steps that a plant needs, and the sizes of its states, inputs and costs, found from its poles and by trial.
/// </summary>
internal sealed class TimeScales
{
    // Holding an input for this share of a time constant costs about 0.2% of that mode's cost.
    private const double StepPerTimeConstant = 0.15;

    // The same for a mode of the plant that grows or swings, in radians per step.
    private const double StepPerRadian = 0.2;

    // A loop that is closed at this share of its fastest time constant behaves much like the continuous one.
    private const double StepPerFastTimeConstant = 0.4;

    // A limit on both states and inputs drifts while an input is held. A run that keeps it at both ends of each step cannot use
    // that much of it. So a trajectory's step lets it drift by this share at most, unless that takes so many times the steps.
    private const double DriftPerStep = 0.03;
    private const double MostStepsForDrift = 10;

    // A loop has to use more of it than the trajectories that it is judged by.
    private const double LoopShareOfRiding = 1.0 / 3;

    // Over a few steps, nine trials in ten must stay this near to runs of half the step, in half-widths of the domain.
    private const double AllowedError = 2e-3;
    private const double ShareOfTrials = 0.9;
    private const int StepsPerTrial = 3;
    private const int Trials = 20;
    private const double Shortening = 0.75;

    // Steps this much shorter than LQR's slowest time constant make a trajectory too expensive.
    private const double MostStepsPerTimeConstant = 2000;

    // The classical Runge-Kutta method is stable for steps up to so many of the plant's fastest time constants.
    private const double StableTimeConstants = 2.7;

    // Implicit steps are considered if the explicit ones are too short by this factor, and by more than they would cost.
    private const double LeastStiffness = 6;

    // A move is taken to last no more than so many of those time constants.
    private const double MostMoveTimeConstants = 100;

    // Far from the set-point, the optimal loop is taken to be at most so many times as fast as LQR's.
    private const double MostSpeedUp = 30;

    // Simpson's rule charges a sixth of a step at its first cost, so below this share of the value the error is under a tenth.
    private const double CostlyShare = 0.5;

    // LQR's level sets overstate how far it carries a state, so this share of their extent is taken.
    private const double ShareOfLevelSet = 0.1;

    private readonly bool isMap;

    /// <param name="packed">The plant with explicit steps.</param>
    /// <param name="createImplicit">Makes the plant with implicit steps.</param>
    public TimeScales(PackPlant packed, Func<PackPlant> createImplicit)
    {
        Plant nominal = packed.Nominal;
        Plant[] plants = [.. ParameterRange.Probes(nominal.Problem).Select(at => nominal.At(at)).Prepend(nominal)];
        Random random = new(0);
        double[][] states = [.. nominal.Domain.Sample(Trials, random).Chunk(nominal.N)];
        TimeConstant = plants.Max(plant => 1 / plant.Linear.DecayRate);
        InputSizes = [.. Enumerable.Range(0, nominal.M).Select(j => InputSize(nominal, j))];
        IEnumerable<double> values = states.Select(state => nominal.Linear.Law.Value(nominal.Offsets(state)));
        TypicalValue = values.Order().ElementAt(Trials / 2);
        double radius = ShareOfLevelSet * Math.Sqrt(Math.Abs(TypicalValue));
        StateSizes = [.. nominal.HalfWidths.Zip(new LevelSet(nominal).StateExtents, (width, extent) => Math.Max(width, radius * extent))];

        Start[] starts = [.. states.Select((state, k) => new Start(plants[k % plants.Length], state))];
        double[][] inputs = [.. starts.Select(start => RandomInput(start.Plant, random))];
        double Shortened(PackPlant trial, double length)
        {
            bool IsAccurate() => CountAccurate(trial, starts, inputs, length) >= ShareOfTrials * Trials;
            while (length * MostStepsPerTimeConstant >= TimeConstant && !IsAccurate())
            {
                length *= Shortening;
            }

            return length;
        }

        double lively = StepPerRadian / plants.Max(LivelyRate);
        double fastest = plants.Max(plant => plant.Linear.Poles.Max(pole => pole.Magnitude));
        LowGain = LowGainLqr.Find(nominal);
        MoveTime = Math.Clamp(LowGain?.TimeConstant ?? 0, TimeConstant, MostMoveTimeConstants * TimeConstant);
        double usual = Math.Min(StepPerTimeConstant / plants.Max(plant => plant.Linear.DecayRate), lively);
        double riding = nominal.Limits.AnyMixed ? RidingStep(starts, inputs, usual) : double.PositiveInfinity;
        riding = Math.Max(riding, nominal.SampleTime ?? 0);
        usual = Math.Min(usual, riding);
        double longest = Math.Min(StepPerTimeConstant * MoveTime, lively);
        FastestPlantRate = plants.Max(plant => OwnPoles(plant).Max(pole => pole.Magnitude));
        if (nominal.Model.Map is { Period: double sample })
        {
            // Its steps are exact at any length.
            isMap = true;
            UsualStep = sample * Math.Max(1, Math.Floor(usual / sample));
            LongestStep = Math.Max(UsualStep, sample * Math.Floor(longest / sample));
            FirstStep = Math.Clamp(StepPerFastTimeConstant / fastest / 2, sample, UsualStep);
            HeldStep = LoopStep = sample;
            return;
        }

        double stable = StableTimeConstants / FastestPlantRate;
        UsualStep = Shortened(packed, Math.Min(usual, stable));
        LongestStep = Math.Max(UsualStep, Shortened(packed, Math.Min(longest, stable)));
        double period = nominal.SampleTime ?? 0;
        HeldStep = period > UsualStep ? Shortened(packed, Math.Min(Math.Min(period, lively), stable)) : UsualStep;
        FirstStep = Math.Min(UsualStep, StepPerFastTimeConstant / fastest);

        // Late in a trajectory its transients have died, so an implicit step may then be as long as the move allows.
        PackPlant? implicitly = longest > LeastStiffness * stable ? createImplicit() : null;
        if (implicitly is not null && longest / implicitly.StepEffort(longest) > LongestStep / packed.StepEffort(longest))
        {
            LongestExplicitStep = Math.Min(UsualStep, stable / 2);
            UsualStep = Math.Max(UsualStep, Shortened(implicitly, usual));
            LongestStep = longest;
            HeldStep = Math.Max(HeldStep, UsualStep);

            // A limit filter predicts with explicit steps, and so needs its loop to run at those.
            fastest = nominal.Limits.Any ? fastest : plants.Max(FeedbackRate);
        }

        double shortest = TimeConstant / MostStepsPerTimeConstant / 2;
        double forLoop = Math.Min(StepPerFastTimeConstant / fastest, LoopShareOfRiding * riding);
        LoopStep = Math.Max(Math.Min(UsualStep, forLoop), shortest);

        // A fast transient that a step passes over would be charged its first running cost for the whole step.
        FirstStep = (IsStiff ? FirstStep : Math.Max(FirstStep, shortest)) / 2;
        FirstStep /= Math.Clamp(starts.Max(SpeedUp), 1, MostSpeedUp);
        HasCostlyTransient = starts.Any(start => LoopStep * start.Plant.StateCost(start.State) > CostlyShare * ValueScale(start));
    }

    /// <summary>The magnitude of the plant's own fastest pole.</summary>
    public double FastestPlantRate { get; }

    /// <summary>Longer steps are implicit. It is infinite unless the plant is stiff.</summary>
    public double LongestExplicitStep { get; } = double.PositiveInfinity;

    public bool IsStiff => double.IsFinite(LongestExplicitStep);

    /// <summary>The first step of a trajectory.</summary>
    public double FirstStep { get; }

    /// <summary>Whether a start's running cost, if it lasted for one step of the loop, would be much of the whole cost.</summary>
    public bool HasCostlyTransient { get; }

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
    /// Whether the plant's time scales are near enough to each other for trajectories.
    /// </summary>
    public bool AreWorkable => UsualStep * MostStepsPerTimeConstant >= TimeConstant;

    /// <summary>How far each input usually moves from its holding value.</summary>
    public double[] InputSizes { get; }

    /// <summary>
    /// How far each state usually moves. That is its half-width, unless runs leave the domain far behind, as the speed of a
    /// plant does that always starts nearly at rest.
    /// </summary>
    public double[] StateSizes { get; }

    /// <summary>The median of LQR's value over the domain.</summary>
    public double TypicalValue { get; }

    /// <summary>A time far beyond the longest run that is known and its settling. A batched run is lost after it.</summary>
    public double Patience(double longestKnown) => 2 * longestKnown + 20 * TimeConstant;

    /// <summary>The steps of a trajectory.</summary>
    public TimeGrid Grid(double? sampleTime) => new(FirstStep, UsualStep, LongestStep, sampleTime, isMap);

    private static Complex[] OwnPoles(Plant plant)
    {
        double[] units = plant.HalfWidths;
        Matrix a = Matrix.Build.DenseOfArray(plant.Linear.A);
        Complex[] rates = Riccati.Eigenvalues(a.MapIndexed((i, j, entry) => entry * units[j] / units[i]));
        return plant.Model.Map is { Period: double period }
            ? [.. rates.Select(rate => Linearization.PoleOf(1 + period * rate, period))]
            : rates;
    }

    // The fastest rate among the plant's own modes that do not simply die away.
    private static double LivelyRate(Plant plant) =>
        OwnPoles(plant).Max(pole => pole.Real > 0 ? pole.Magnitude : Math.Max(0, Math.Abs(pole.Imaginary) + pole.Real));

    // The step at which a run can ride along the limits on both states and inputs.
    private static double RidingStep(Start[] starts, double[][] inputs, double usual)
    {
        double shortest = usual / MostStepsForDrift;
        IEnumerable<double> Drifts(Start start, double[] input)
        {
            LimitSet limits = start.Plant.Limits;
            double[] rates = new double[start.State.Length];
            _ = start.Plant.Rate(start.State, input, rates);
            double[] before = limits.Values(start.State, input);
            double[] after = limits.Values([.. start.State.Zip(rates, (x, rate) => x + shortest * rate)], input);
            return from k in Enumerable.Range(0, before.Length)
                   where limits.All[k].Kind == LimitKind.Mixed
                   select Math.Abs(after[k] - before[k]) / limits.Units[k];
        }

        double drift = starts.Zip(inputs, Drifts).SelectMany(each => each).Aggregate(0.0, double.MaxNumber);
        return shortest * Math.Max(DriftPerStep / drift, 1);
    }

    // LQR's crossover frequency is about an eigenvalue of KB. Fast modes that it leaves alone have no part in that.
    private static double FeedbackRate(Plant plant)
    {
        Matrix loop = Matrix.Build.DenseOfArray(plant.Linear.Gain) * Matrix.Build.DenseOfArray(plant.Linear.B);
        return Riccati.Eigenvalues(loop).Max(rate => rate.Magnitude);
    }

    // An optimal loop speeds up with the root of the state cost. So where that is far above its quadratic part, a run begins
    // faster than any pole tells. LQR's value keeps the ratio finite where the quadratic part vanishes.
    private static double SpeedUp(Start start)
    {
        Linearization linear = start.Plant.Linear;
        double[] offset = start.Plant.Offsets(start.State);
        double quadratic = offset.Index().Sum(row => offset.Select((other, j) => row.Item * linear.Q[row.Index, j] * other).Sum());
        double usual = quadratic + linear.DecayRate * start.LqrValue;
        return double.MaxNumber(Math.Sqrt(start.Plant.StateCost(start.State) / usual), 1);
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

    private double ValueScale(Start start) => Math.Max(start.LqrValue, TypicalValue);

    // Optimal inputs rarely stay at their full size for several of the longest steps.
    private double[] RandomInput(Plant plant, Random random) =>
        plant.Law.RandomInput([.. InputSizes.Select(size => size / 2)], random);
}
