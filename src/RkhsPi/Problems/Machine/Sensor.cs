namespace RkhsPi;

/// <summary>A quantity that is measured at each sample. It is text, so that it can be stored and exported to C.</summary>
public sealed class Sensor
{
    /// <summary>Creates a sensor. The problem that holds it checks it.</summary>
    /// <param name="formula">A state's name, or a formula of the states, inputs and parameters.</param>
    /// <param name="noise">The standard deviation of a reading's error. For an encoder it is a count over √12.</param>
    public Sensor(string formula, double noise)
    {
        ArgumentNullException.ThrowIfNull(formula);
        Formula = formula;
        Noise = noise;
    }

    /// <summary>The measured quantity.</summary>
    public string Formula { get; }

    /// <summary>The standard deviation of a reading's error.</summary>
    public double Noise { get; }
}
