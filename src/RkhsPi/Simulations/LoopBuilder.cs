using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Simulations;

/// <summary>
/// Checks <see cref="OperatingConditions"/>, and makes the loops of a controller and of LQR under them.
/// </summary>
internal sealed class LoopBuilder
{
    private readonly Controller controller;
    private readonly DynamicsFunction? changedDynamics;
    private readonly double delay;
    private readonly double? period;

    /// <exception cref="ArgumentException">A name is unknown, or a value is out of range.</exception>
    public LoopBuilder(Controller controller, OperatingConditions conditions, double? period = null)
    {
        ArgumentNullException.ThrowIfNull(conditions);
        ArgumentNullException.ThrowIfNull(conditions.Parameters);
        ArgumentNullException.ThrowIfNull(conditions.PlantChanges);
        this.controller = controller;
        delay = Guard.NotNegative(conditions.Delay, "The delay");
        this.period = period is double time ? Guard.Positive(time, "The period") : controller.Plant.SampleTime;
        if (controller.Plant.IsMap && this.period != controller.Plant.SampleTime)
        {
            throw new ArgumentException(Invariant($"A discrete model holds only at its sample time of {controller.Plant.SampleTime}."));
        }

        GivenParameters = ReadParameters(controller.Problem, conditions.Parameters);
        changedDynamics = ChangedDynamics(controller.Plant, conditions);
    }

    /// <summary>The value of each run-time parameter, or null where the conditions leave it open.</summary>
    public double?[] GivenParameters { get; }

    /// <summary>Whether some run-time parameter is left to cover its range.</summary>
    public bool HasOpenParameters => GivenParameters.Contains(null);

    public bool ChangesPlant => changedDynamics is not null;

    /// <summary>Whether the loop is one that the controller was made for.</summary>
    public bool IsAsDesigned => !ChangesPlant && delay == 0 && period == controller.Plant.SampleTime;

    public Mismatch Mismatch => new() { Dynamics = changedDynamics, Period = period, Delay = delay };

    /// <summary>The plant at the given parameters, with the others at their nominal values.</summary>
    public Plant NominalPlant => PlantAt(controller.Plant.Parameters);

    /// <summary>The plant at the given parameters, with the others at these values.</summary>
    public Plant PlantAt(double[] others) =>
        controller.Plant.At([.. GivenParameters.Select((given, k) => given ?? others[k])]);

    public Loop UnderController(Plant plant) => Under(plant, Loop.Of(controller, plant).Policy);

    public Loop UnderLqr(Plant plant) => Under(plant, plant.Linear.Law.Input);

    private static double?[] ReadParameters(ControlProblem problem, IReadOnlyDictionary<string, double> values)
    {
        double?[] given = new double?[problem.RuntimeParameters.Count];
        foreach ((string name, double value) in values)
        {
            int index = IndexOf(problem, name, "");
            RuntimeParameter parameter = problem.RuntimeParameters[index];
            if (!(value >= parameter.Lower && value <= parameter.Upper))
            {
                throw new ArgumentException(Invariant(
                    $"{name} = {value} is outside its run-time range of {parameter.Lower} to {parameter.Upper}."));
            }

            given[index] = value;
        }

        return given;
    }

    private static int IndexOf(ControlProblem problem, string name, string advice)
    {
        string[] names = [.. problem.RuntimeParameters.Select(parameter => parameter.Name)];
        int index = Array.IndexOf(names, name);
        if (index >= 0)
        {
            return index;
        }

        string hint = names.Length == 0 ? " This controller has none." : Spelling.Hint(name, names);
        throw new ArgumentException($"{Spelling.Quote(name)} is not a run-time parameter.{hint}{advice}");
    }

    private static DynamicsFunction? ChangedDynamics(Plant plant, OperatingConditions conditions)
    {
        if (conditions.PlantChanges.Count == 0)
        {
            return conditions.PlantDynamics is { } given ? plant.Model.Map?.Rates(given) ?? given : null;
        }

        if (conditions.PlantDynamics is not null)
        {
            throw new ArgumentException("Give either PlantChanges or PlantDynamics, not both.", nameof(conditions));
        }

        return plant.Problem.Formulas is { } formulas
            ? formulas.DynamicsWith(conditions.PlantChanges)
            : WithOtherParameters(plant, conditions.PlantChanges);
    }

    private static DynamicsFunction WithOtherParameters(Plant plant, IReadOnlyDictionary<string, double> changes)
    {
        double?[] changed = new double?[plant.Parameters.Length];
        foreach ((string name, double value) in changes)
        {
            Guard.Finite([value], name);
            const string Advice = " To change anything else in a model of delegates, give PlantDynamics.";
            changed[IndexOf(plant.Problem, name, Advice)] = value;
        }

        return (state, input, parameters, rate) =>
        {
            Span<double> actual = stackalloc double[changed.Length];
            for (int k = 0; k < actual.Length; k++)
            {
                actual[k] = changed[k] ?? parameters[k];
            }

            plant.Model.Rate(state, input, actual, rate);
        };
    }

    private Loop Under(Plant plant, StateFunction policy)
    {
        Loop loop = new(plant, policy) { Delay = delay, Period = period };
        return ChangesPlant
            ? loop with { Model = (state, input, rate) => ChangedRate(plant, state, input, rate) }
            : loop;
    }

    // The cost stays that of the design, so that runs on different plants can be compared.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double ChangedRate(Plant plant, ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> rate)
    {
        Span<double> wrapped = stackalloc double[plant.N];
        plant.WrapState(state, wrapped);
        rate.Clear();
        changedDynamics!(wrapped, input, plant.Parameters, rate);
        return plant.StateCost(wrapped) + plant.InputCost(wrapped, input);
    }
}
