using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>Finds the input that holds the set-point, and checks that it does.</summary>
internal static class Equilibrium
{
    // The rate left at the set-point may be this share of the rates that occur in the domain.
    private const double Tolerance = 1e-8;

    // A rate this much smaller than those is rounding, and needs no input to cancel it.
    private const double Rounding = 1e-14;

    private const int MaxNewtonSteps = 50;
    private const int MaxHalvings = 20;

    public static InputLaw InputLaw(Plant plant)
    {
        int m = plant.M;
        double[] holding = HoldingInput(plant);
        JumpCheck.Check(plant, holding);
        CheckHolding(plant, holding);
        double[,] weight = plant.Problem.InputWeight;
        double Symmetric(int i, int j) => plant.Model.CostScale * (weight[i, j] + weight[j, i]) / 2;
        double[] symmetric = [.. Enumerable.Range(0, m * m).Select(k => Symmetric(k / m, k % m))];
        Box limits = InputLimits(plant.Problem);
        return new InputLaw(symmetric, holding, limits.Lower.ToArray(), limits.Upper.ToArray());
    }

    /// <summary>The inputs that the problem leaves to be solved for.</summary>
    public static int[] UnknownInputs(ControlProblem problem) =>
        [.. Enumerable.Range(0, problem.InputCount).Where(j => double.IsNaN(problem.HoldingInput?[j] ?? double.NaN))];

    /// <summary>An input at which the model should be finite all over the domain.</summary>
    public static double[] PlausibleInput(Plant plant)
    {
        try
        {
            double[][] guesses = Guesses(plant);
            return guesses.FirstOrDefault(guess => Spans.AllFinite(RateAtSetpoint(plant, guess)), guesses[0]);
        }
        catch (IndexOutOfRangeException)
        {
            throw ModelChecks.IndexOutOfRange(plant);
        }
    }

    /// <summary>A natural unit of each input near a given one: half its range if it has one.</summary>
    public static double[] InputUnits(ControlProblem problem, double[] input)
    {
        Box limits = InputLimits(problem);
        double Unit(double at, int j)
        {
            double halfRange = (limits.Upper[j] - limits.Lower[j]) / 2;
            return double.IsFinite(halfRange) ? halfRange : Math.Max(1, Math.Abs(at));
        }

        return [.. input.Select(Unit)];
    }

    /// <summary>Throws unless the input holds the set-point, and lies within its limits.</summary>
    public static void CheckHolding(Plant plant, double[] holding)
    {
        ControlProblem problem = plant.Problem;
        if (MovingState(plant, holding, Tolerance) is int state)
        {
            string kind = UnknownInputs(problem).Length > 0 ? "best" : "given";

            double derivative = RateAtSetpoint(plant, holding)[state];
            string rate = plant.IsMap
                ? Invariant($"{problem.StateNames[state]} changes by {derivative * plant.SampleTime:G4} per sample there")
                : Invariant($"the derivative of {problem.StateNames[state]} is {derivative:G4} there");
            string fault = $"The set-point is not an equilibrium: {rate}, with the {kind} holding input.";
            string advice = new EquilibriumSearch(problem, plant.Parameters).Advice();
            throw new ProblemException("setpoint", $"{fault} {advice}") { IsMoving = true };
        }

        Box limits = InputLimits(problem);
        for (int j = 0; j < plant.M; j++)
        {
            if (!(holding[j] >= limits.Lower[j] && holding[j] <= limits.Upper[j]))
            {
                string name = problem.InputNames[j];
                string range = Invariant($"[{limits.Lower[j]}, {limits.Upper[j]}]");
                throw new ProblemException("limits." + name, Invariant(
                    $"Holding the set-point takes {name} = {holding[j]:G6}, which lies outside the limits {range}."));
            }
        }
    }

    /// <summary>
    /// The first state that an input does not hold still, to a share of its usual rate. Null if there is none.
    /// </summary>
    public static int? MovingState(Plant plant, double[] input, double tolerance)
    {
        double[] rate = RateAtSetpoint(plant, input);
        double[] typical = TypicalRates(plant, input);
        double[] slopes = new ModelDerivatives(plant).InputJacobian(plant.Setpoint, input);
        for (int i = 0; i < plant.N; i++)
        {
            double fromInputs = input.Select((at, j) => Math.Abs(slopes[i * plant.M + j] * at)).Sum();
            if (!(Math.Abs(rate[i]) <= tolerance * (typical[i] + fromInputs)) || double.IsInfinity(fromInputs))
            {
                return i;
            }
        }

        return null;
    }

    public static Box InputLimits(ControlProblem problem) => problem.InputLimits ?? new Box(
        [.. Enumerable.Repeat(double.NegativeInfinity, problem.InputCount)],
        [.. Enumerable.Repeat(double.PositiveInfinity, problem.InputCount)]);

    // Dynamics that are not affine can be held by several inputs, and one within the limits is preferred.
    private static double[] HoldingInput(Plant plant)
    {
        Box limits = InputLimits(plant.Problem);
        bool IsWithin(double at, int j) => at >= limits.Lower[j] && at <= limits.Upper[j];
        bool IsWithinLimits(double[] input) => input.Select(IsWithin).All(within => within);
        double[]? fallback = null;
        foreach (double[] guess in Guesses(plant))
        {
            double[] found = SolveFrom(plant, guess);
            if (MovingState(plant, found, Tolerance) is not null)
            {
                fallback ??= found;
            }
            else if (IsWithinLimits(found))
            {
                return found;
            }
            else
            {
                fallback = found;
            }
        }

        return fallback!;
    }

    // From zero, affine dynamics take one step to their cheapest holding input. Others, such as a thrust that is the
    // square of a speed, may have no slope there, or anywhere in a dead zone.
    private static double[][] Guesses(Plant plant)
    {
        ControlProblem problem = plant.Problem;
        int[] unknown = UnknownInputs(problem);
        double[] Guess(Func<int, double> value) =>
            [.. Enumerable.Range(0, plant.M).Select(j => unknown.Contains(j) ? value(j) : problem.HoldingInput![j])];
        if (plant.Model.HasInputMatrix || problem.Formulas is { IsAffine: true })
        {
            return [Guess(_ => 0)];
        }

        Box limits = InputLimits(problem);
        double Within(double value, int j) => Math.Clamp(value, limits.Lower[j], limits.Upper[j]);
        double Along(double share, int j, double unlimited) => double.IsFinite(limits.Upper[j] - limits.Lower[j])
            ? double.Lerp(limits.Lower[j], limits.Upper[j], share)
            : Within(unlimited, j);
        return
        [
            Guess(j => Within(0, j)),
            Guess(j => Along(share: 0.5, j, unlimited: 1)),
            Guess(j => Along(share: 0.75, j, unlimited: 100)),
            Guess(j => Along(share: 0.25, j, unlimited: -1)),
            Guess(j => Along(share: 0.95, j, unlimited: 10)),
            Guess(j => Along(share: 0.05, j, unlimited: -100)),
        ];
    }

    // Gauss-Newton with halved steps.
    private static double[] SolveFrom(Plant plant, double[] guess)
    {
        int[] unknown = UnknownInputs(plant.Problem);
        double[] input = guess;
        for (int step = 0; step < MaxNewtonSteps && unknown.Length > 0; step++)
        {
            bool holdsStill = MovingState(plant, input, Rounding) is null;
            if (holdsStill || NewtonStep(plant, input, unknown) is not { } better)
            {
                break;
            }

            input = better;
        }

        return input;
    }

    // Returns null if no step lowers the rates. Redundant actuators share the load at the least cost, taking R as
    // diagonal.
    private static double[]? NewtonStep(Plant plant, double[] input, int[] unknown)
    {
        int n = plant.N;
        double[,] weight = plant.Problem.InputWeight;
        double[] units = [.. unknown.Select(j => 1 / Math.Sqrt(weight[j, j]))];
        double[] slopes = new ModelDerivatives(plant).InputJacobian(plant.Setpoint, input);
        double[] typical = TypicalRates(plant, input);
        double Effect(int i, int k) => slopes[i * plant.M + unknown[k]] * units[k];
        Matrix<double> effect = Matrix<double>.Build.Dense(n, unknown.Length, Effect);
        double RowSize(int i) => Math.Max(typical[i], 1e-300) + effect.Row(i).L1Norm();
        double[] rowSizes = [.. Enumerable.Range(0, n).Select(RowSize)];
        double Relative(double rate, int i) => rate / rowSizes[i];
        Vector<double> Residual(double[] at) =>
            Vector<double>.Build.DenseOfEnumerable(RateAtSetpoint(plant, at).Select(Relative));

        Vector<double> residual = Residual(input);
        effect.MapIndexedInplace((i, _, entry) => entry / rowSizes[i]);
        if (!effect.ForAll(double.IsFinite) || !residual.ForAll(double.IsFinite))
        {
            return null;
        }

        Vector<double> step = -(effect.PseudoInverse() * residual);
        for (int halvings = 0; halvings < MaxHalvings; halvings++)
        {
            double[] trial = [.. input];
            for (int k = 0; k < unknown.Length; k++)
            {
                trial[unknown[k]] += Math.ScaleB(step[k] * units[k], -halvings);
            }

            if (Residual(trial).L2Norm() < residual.L2Norm())
            {
                return trial;
            }
        }

        return null;
    }

    private static double[] RateAtSetpoint(Plant plant, double[] input)
    {
        double[] rate = new double[plant.N];
        plant.Model.Rate(plant.Setpoint, input, plant.Parameters, rate);
        return rate;
    }

    // The median over the domain, since an exponential term can dwarf everything at one end of it.
    private static double[] TypicalRates(Plant plant, double[] input)
    {
        const int Samples = 31;
        double[][] rates = [.. plant.Domain.Sample(Samples, new Random(0)).Chunk(plant.N).Select(state =>
        {
            double[] rate = new double[plant.N];
            plant.Model.Rate(state, input, plant.Parameters, rate);
            return rate;
        })];
        double Median(int i) => rates.Select(rate => Math.Abs(rate[i])).Order().ElementAt(Samples / 2);
        return [.. Enumerable.Range(0, plant.N).Select(Median)];
    }
}
