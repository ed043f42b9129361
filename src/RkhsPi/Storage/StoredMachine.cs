using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>
/// A problem's sensors, delay and rates as a controller file holds them. A list is empty where the problem lacks that part.
/// </summary>
internal sealed record StoredMachine(int UncertainCount, double Delay, double[] RateLimits, double[] RateWeight, Sensor[] Sensors)
{
    /// <summary>Whether the model gives the next state, and not its rate.</summary>
    public bool IsMap { get; init; }

    public static StoredMachine None { get; } = new(0, 0, [], [], []);

    /// <inheritdoc cref="StoredSettings.Parts"/>
    public (string Name, double[] Numbers)[] Parts =>
    [
        ("uncertain parameters", [UncertainCount]), ("delay", [Delay]), ("rate limits", RateLimits), ("rate's weight", RateWeight),
        ("sensors", [.. Sensors.Select(sensor => sensor.Noise)]), ("kind of time", [IsMap ? 1 : 0]),
    ];

    public static StoredMachine Of(ControlProblem problem) => new(
        problem.RuntimeParameters.Count - problem.GivenCount,
        problem.Delay,
        problem.RateLimits is { } limits ? [.. limits.Lower, .. limits.Upper] : [],
        [.. problem.RateWeight?.Cast<double>() ?? []],
        [.. problem.Sensors])
    {
        IsMap = problem.Next is not null,
    };

    public static StoredMachine Read(BinaryReader reader, int parameters, int m)
    {
        int uncertain = Guard.InRange(reader.ReadInt32(), 0, parameters, "the number of uncertain parameters");
        double delay = reader.ReadDouble();
        double[] rateLimits = reader.ReadOptional(2 * m);
        double[] rateWeight = reader.ReadOptional(m * m);
        int count = Guard.InRange(reader.ReadInt32(), 0, ControlProblem.MaxSensors, "the number of sensors");
        IEnumerable<Sensor> sensors =
            reader.ReadTexts(count).Zip(reader.ReadNumbers(count), (formula, noise) => new Sensor(formula, noise));
        return new StoredMachine(uncertain, delay, rateLimits, rateWeight, [.. sensors]) { IsMap = reader.ReadFlag() };
    }

    public void Write(BinaryWriter writer)
    {
        writer.Write(UncertainCount);
        writer.Write(Delay);
        writer.WriteOptional(RateLimits, RateWeight);
        writer.Write(Sensors.Length);
        writer.WriteTexts(Sensors.Select(sensor => sensor.Formula));
        writer.WriteNumbers(Array.ConvertAll(Sensors, sensor => sensor.Noise));
        writer.WriteFlag(IsMap);
    }
}
