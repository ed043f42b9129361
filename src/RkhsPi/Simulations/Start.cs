using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>Where a trajectory begins: a state of the plant at some values of its run-time parameters.</summary>
internal sealed record Start(Plant Plant, double[] State)
{
    /// <summary>The start with these <see cref="Numbers"/>.</summary>
    public static Start From(Plant nominal, double[] numbers) =>
        new(nominal.At(numbers.AsSpan(nominal.N)), numbers[..nominal.N]);

    /// <summary>The state, and then the run-time parameters.</summary>
    public double[] Numbers => [.. State, .. Plant.Parameters];

    public bool IsInDomain => Plant.DistanceOutside(Plant.Offsets(State)) == 0;

    public double LqrValue => Plant.Linear.Law.Value(Plant.Offsets(State));

    /// <summary>The start at a share of the way to another one of the same plant.</summary>
    public Start Toward(Start other, double share) =>
        this with { State = [.. State.Zip(other.State, (from, to) => double.Lerp(from, to, share))] };

    /// <summary>The start at a share of this one's distance from the set-point.</summary>
    public Start Scaled(double share) => (this with { State = Plant.Setpoint }).Toward(this, share);

    public string Describe() => Plant.Describe(State);
}
