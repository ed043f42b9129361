namespace RkhsPi.Problems;

/// <summary>All of a problem but its model. Each part is as in <see cref="ControlProblem"/>.</summary>
internal sealed record ProblemSettings(string Name, Box Domain, double[,] InputWeight)
{
    /// <summary>A model with run-time parameters takes this and the holding input from its text instead.</summary>
    public double[]? Setpoint { get; init; }

    public double[]? HoldingInput { get; init; }

    public Box? InputLimits { get; init; }

    public Box? StateLimits { get; init; }

    public FormulaLimit[] FormulaLimits { get; init; } = [];

    public int[] PeriodicStates { get; init; } = [];

    public double? SampleTime { get; init; }

    public double[,]? CrossWeight { get; init; }

    /// <summary>In the order of the model's <see cref="ModelText.Runtime"/>.</summary>
    public RuntimeParameter[] RuntimeParameters { get; init; } = [];

    public Sensor[] Sensors { get; init; } = [];

    public double Delay { get; init; }

    public Box? RateLimits { get; init; }

    public double[,]? RateWeight { get; init; }

    public LawRole? Role { get; init; }
}
