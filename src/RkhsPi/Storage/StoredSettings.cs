using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>
/// A problem's numbers as a controller file holds them. A list is empty where the problem lacks that part.
/// </summary>
internal sealed record StoredSettings(
    double[] Domain, double[] Setpoint, double[] Periodic, double[] Holding, double[] InputLimits, double[] InputWeight)
{
    public double[] StateLimits { get; init; } = [];

    public double[] SampleTime { get; init; } = [];

    public double[] CrossWeight { get; init; } = [];

    public string[] ParameterNames { get; init; } = [];

    /// <summary>The value, lower end and upper end of each run-time parameter.</summary>
    public double[] Parameters { get; init; } = [];

    public FormulaLimit[] FormulaLimits { get; init; } = [];

    public StoredMachine Machine { get; init; } = StoredMachine.None;

    /// <summary>Every list, with its name in a message.</summary>
    public (string Name, double[] Numbers)[] Parts =>
    [
        ("domain", Domain), ("set-point", Setpoint), ("periodic states", Periodic), ("holding input", Holding),
        ("input limits", InputLimits), ("R", InputWeight), ("state limits", StateLimits), ("sample time", SampleTime),
        ("N", CrossWeight), ("run-time parameters", Parameters), .. Machine.Parts,
    ];

    public static StoredSettings Of(Plant plant)
    {
        ControlProblem problem = plant.Problem;
        double[] domain = [.. problem.Domain.Lower, .. problem.Domain.Upper];
        double[] periodic = [.. plant.Periodic.Select(wraps => wraps ? 1.0 : 0)];
        double[] inputLimits = [.. plant.Law.Lower, .. plant.Law.Upper];
        double[,] weight = problem.InputWeight;
        double[] symmetric = [.. weight.Cast<double>().Select((entry, k) => (entry + weight[k % plant.M, k / plant.M]) / 2)];
        return new(domain, plant.Setpoint, periodic, plant.Law.Holding, inputLimits, symmetric)
        {
            StateLimits = problem.StateLimits is not null ? [.. plant.Limits.Lower, .. plant.Limits.Upper] : [],
            SampleTime = plant.SampleTime is double time ? [time] : [],
            CrossWeight = [.. problem.CrossWeight?.Cast<double>() ?? []],
            ParameterNames = [.. problem.RuntimeParameters.Select(parameter => parameter.Name)],
            Parameters = [.. problem.RuntimeParameters.SelectMany(ToRow)],
            FormulaLimits = [.. problem.FormulaLimits],
            Machine = StoredMachine.Of(problem),
        };
    }

    public static StoredSettings Read(BinaryReader reader, int version, int n, int m)
    {
        StoredSettings settings = new(
            Domain: reader.ReadNumbers(2 * n),
            Setpoint: reader.ReadNumbers(n),
            Periodic: reader.ReadNumbers(n),
            Holding: reader.ReadFinite(m),
            InputLimits: reader.ReadNumbers(2 * m),
            InputWeight: reader.ReadNumbers(m * m));
        if (version == 1)
        {
            return settings;
        }

        double[] stateLimits = reader.ReadOptional(2 * n);
        double[] sampleTime = reader.ReadOptional(1);
        double[] crossWeight = reader.ReadOptional(n * m);
        int parameters = reader.ReadInt32();
        Guard.InRange(parameters, 0, ControlProblem.MaxParameters, "the number of run-time parameters");
        return settings with
        {
            StateLimits = stateLimits,
            SampleTime = sampleTime,
            CrossWeight = crossWeight,
            ParameterNames = reader.ReadTexts(parameters),
            Parameters = reader.ReadFinite(3 * parameters),
            FormulaLimits = version < 3 ? [] : ReadFormulaLimits(reader),
            Machine = version < 3 ? StoredMachine.None : StoredMachine.Read(reader, parameters, m),
        };
    }

    public void Write(BinaryWriter writer)
    {
        writer.WriteNumbers(Domain, Setpoint, Periodic, Holding, InputLimits, InputWeight);
        writer.WriteOptional(StateLimits, SampleTime, CrossWeight);
        writer.Write(ParameterNames.Length);
        writer.WriteTexts(ParameterNames);
        writer.WriteNumbers(Parameters);
        writer.Write(FormulaLimits.Length);
        writer.WriteTexts(FormulaLimits.SelectMany(limit => new[] { limit.Formula, limit.Lower ?? "", limit.Upper ?? "" }));
        Machine.Write(writer);
    }

    public ProblemSettings ToProblemSettings(string name) => new(name, ToBox(Domain), ToMatrix(InputWeight))
    {
        Setpoint = Setpoint,
        HoldingInput = Holding,
        InputLimits = InputLimits.All(double.IsInfinity) ? null : ToBox(InputLimits),
        StateLimits = StateLimits.Length == 0 ? null : ToBox(StateLimits),
        PeriodicStates = [.. Enumerable.Range(0, Periodic.Length).Where(i => Periodic[i] != 0)],
        SampleTime = SampleTime is [double time] ? time : null,
        CrossWeight = CrossWeight.Length == 0 ? null : ToMatrix(CrossWeight),
        RuntimeParameters = [.. Parameters.Chunk(3).Select(ToParameter)],
        FormulaLimits = FormulaLimits,
        Sensors = Machine.Sensors,
        Delay = Machine.Delay,
        RateLimits = Machine.RateLimits.Length == 0 ? null : ToBox(Machine.RateLimits),
        RateWeight = Machine.RateWeight.Length == 0 ? null : ToMatrix(Machine.RateWeight),
    };

    private static FormulaLimit[] ReadFormulaLimits(BinaryReader reader)
    {
        static string? End(string text) => text.Length == 0 ? null : text;
        int count = Guard.InRange(reader.ReadInt32(), 0, ControlProblem.MaxFormulaLimits, "the number of formula limits");
        return [.. reader.ReadTexts(3 * count).Chunk(3).Select(row => new FormulaLimit(row[0], End(row[1]), End(row[2])))];
    }

    private static double[] ToRow(RuntimeParameter parameter) => [parameter.Value, parameter.Lower, parameter.Upper];

    private static Box ToBox(double[] ends) => new(ends.AsSpan(0, ends.Length / 2), ends.AsSpan(ends.Length / 2));

    private RuntimeParameter ToParameter(double[] row, int k) =>
        new(ParameterNames[k], row[0], row[1], row[2]) { IsUncertain = k >= ParameterNames.Length - Machine.UncertainCount };

    // Every weight has a column per input.
    private double[,] ToMatrix(double[] entries)
    {
        double[,] matrix = new double[entries.Length / Holding.Length, Holding.Length];
        Buffer.BlockCopy(entries, 0, matrix, 0, entries.Length * sizeof(double));
        return matrix;
    }
}
