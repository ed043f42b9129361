using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Support;

namespace RkhsPi.Problems;

/// <summary>
/// What a plant's sensors read, as formulas of the states, the parameters and the inputs. A problem that names none has
/// an exact one for each state.
/// </summary>
internal sealed class SensorSet
{
    // No sensor is trusted beyond this share of its reading's size, which single precision can still tell apart.
    private const double LeastNoiseShare = 1e-6;

    private const int SampledStates = 16;

    /// <exception cref="ProblemException">A formula is at fault.</exception>
    public SensorSet(Plant nominal)
    {
        IReadOnlyList<Sensor> given = nominal.Problem.Sensors;
        FormulaScope scope = nominal.Limits.Formulas.Scope;
        lock (scope.Graph)
        {
            Formulas = given.Count > 0
                ? [.. given.Select(sensor => Compile(scope, sensor))]
                : [.. Enumerable.Range(0, nominal.N).Select(scope.Graph.Variable)];
        }

        Names = given.Count > 0 ? [.. given.Select(sensor => sensor.Formula)] : [.. nominal.Problem.StateNames];
        Noises = given.Count > 0 ? [.. given.Select(sensor => sensor.Noise)] : new double[nominal.N];
        Tape = new Tape(Formulas, isHot: true);

        double[][] states = [.. nominal.Domain.Sample(SampledStates, new Random(0)).Chunk(nominal.N).Prepend(nominal.Setpoint)];
        double[][] readings = [.. states.Select(state => CheckedReadings(nominal, state))];
        double Size(int s) => readings.Max(each => Math.Abs(each[s])) + float.Epsilon;
        AssumedNoises = [.. Noises.Select((noise, s) => Math.Max(noise, LeastNoiseShare * Size(s)))];
        IsAngle = [.. Formulas.Select((formula, s) => formula.Operation == Operation.Wrap || Turns(nominal, states[^1], s))];
    }

    public string[] Names { get; }

    public int Count => Names.Length;

    public Expression[] Formulas { get; }

    public Tape Tape { get; }

    /// <summary>The standard deviation of each reading's error.</summary>
    public double[] Noises { get; }

    /// <summary>The same as an estimator takes it, which is never zero.</summary>
    public double[] AssumedNoises { get; }

    /// <summary>Whether a reading may be off by whole turns.</summary>
    public bool[] IsAngle { get; }

    private static Expression Compile(FormulaScope scope, Sensor sensor)
    {
        string key = "sensors." + sensor.Formula;
        Expression formula = scope.Compile(key, sensor.Formula);
        return formula.IsConstant
            ? throw new ProblemException(key, $"{Spelling.Quote(sensor.Formula)} is a constant, so it measures nothing.")
            : formula;
    }

    private double[] CheckedReadings(Plant plant, double[] state)
    {
        double[] readings = new double[Count];
        Tape.Run([.. state, .. plant.Parameters, .. plant.Law.Holding], readings);
        if (Array.FindIndex(readings, reading => !double.IsFinite(reading)) is int s and >= 0)
        {
            string subject = $"The sensor {Spelling.Quote(Names[s])}";
            throw new ProblemException("sensors." + Names[s], $"{subject} {ModelChecks.NotFiniteAt(plant, state)}");
        }

        return readings;
    }

    // Whether a whole turn of a periodic state changes the reading. It may do so only by whole turns.
    private bool Turns(Plant plant, double[] state, int sensor)
    {
        const double Rounding = 1e-9;
        double before = CheckedReadings(plant, state)[sensor];
        bool turns = false;
        foreach (int angle in plant.Problem.PeriodicStates)
        {
            double[] turned = [.. state];
            turned[angle] += Math.Tau;
            double change = CheckedReadings(plant, turned)[sensor] - before;
            double slack = Rounding * (1 + Math.Abs(before));
            if (Math.Abs(Angle.Wrap(change)) > slack)
            {
                string name = plant.Problem.StateNames[angle];
                string fault = $"{name} is periodic, but the sensor {Spelling.Quote(Names[sensor])} differs from one turn to the next.";
                throw new ProblemException("sensors." + Names[sensor], $"{fault} Measure {name} in radians.");
            }

            turns |= Math.Abs(change) > slack;
        }

        return turns;
    }
}
