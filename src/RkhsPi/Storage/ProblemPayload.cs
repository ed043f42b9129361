using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>
/// The problem in a controller file. A model of formulas is stored whole. Of delegates the file keeps samples, since a
/// controller that is run against a changed model would be wrong without a sign.
/// </summary>
internal static class ProblemPayload
{
    private const int ProbeCount = 4;

    // Another processor or compiler may round a model differently, by this share of a number or of the largest beside
    // it.
    private const double RelativeSlack = 1e-9;
    private const double SlackOfLargest = 1e-13;

    public static void Write(BinaryWriter writer, Plant plant)
    {
        ControlProblem problem = plant.Problem;
        writer.Write(plant.N);
        writer.Write(plant.M);
        writer.WriteTexts([problem.Name, .. problem.StateNames, .. problem.InputNames]);
        StoredSettings.Of(plant).Write(writer);
        writer.WriteFlag(problem.Formulas is not null);
        if (problem.Formulas?.Text is { } text)
        {
            writer.Write(text.Definitions.Length);
            writer.WriteTexts(text.Definitions.SelectMany(definition => new[] { definition.Name, definition.Text }));
            writer.WriteTexts([.. text.Dynamics, text.StateCost, .. text.Setpoint]);
            return;
        }

        double[] probes = Probes(problem);
        double[] outputs = ModelAt(plant, probes);
        writer.Write(outputs.Length);
        writer.WriteNumbers(probes, outputs);
    }

    /// <summary>The file's own problem if it holds the model, and else the given one, which must match it.</summary>
    public static ControlProblem Read(BinaryReader reader, int version, ControlProblem? given)
    {
        int n = Guard.InRange(reader.ReadInt32(), 1, ControlProblem.MaxStates, "the number of states");
        int m = Guard.InRange(reader.ReadInt32(), 1, ControlProblem.MaxInputs, "the number of inputs");
        string name = reader.ReadTexts(1)[0];
        string[] states = reader.ReadTexts(n);
        string[] inputs = reader.ReadTexts(m);
        StoredSettings settings = StoredSettings.Read(reader, version, n, m);
        if (!reader.ReadFlag())
        {
            int outputCount = version == 1 ? ProbeCount * (n + n * m + 1) : reader.ReadCount(sizeof(double));
            double[] storedProbes = reader.ReadFinite(ProbeCount * n);
            double[] outputs = reader.ReadNumbers(outputCount);
            const string NeedsProblem = "The model of this controller was given as C# delegates, "
                + "so the file does not hold it. Open it with Controller.Load(path, problem).";
            ControlProblem problem = given ?? throw new InvalidDataException(NeedsProblem);
            Match(problem, settings, storedProbes, outputs);
            return problem;
        }

        string[] pairs = reader.ReadTexts(2 * reader.ReadCount(2 * sizeof(int)));
        static NamedFormula Definition(string[] pair) => new("definitions." + pair[0], pair[0], pair[1]);
        NamedFormula[] definitions = [.. pairs.Chunk(2).Select(Definition)];
        ProblemSettings ofProblem = settings.ToProblemSettings(name);
        ModelText text = new(states, inputs, definitions, reader.ReadTexts(n), reader.ReadTexts(1)[0])
        {
            Runtime = settings.ParameterNames,
            Map = settings.Machine.IsMap ? new MapTiming(ofProblem.SampleTime ?? double.NaN, ofProblem.PeriodicStates) : null,
            Setpoint = reader.ReadTexts(settings.ParameterNames.Length == 0 ? 0 : n + m),
        };
        ControlProblem stored = new FormulaModel(text).CreateProblem(ofProblem);
        if (given is not null)
        {
            double[] probes = Probes(stored);
            Match(given, settings, probes, ModelAt(stored.Plant, probes));
        }

        return stored;
    }

    private static double[] Probes(ControlProblem problem) => problem.Domain.Sample(ProbeCount, new Random(0));

    private static void Match(ControlProblem problem, StoredSettings settings, double[] probes, double[] outputs)
    {
        string? differs = settings.Parts
            .Zip(StoredSettings.Of(problem.Plant).Parts)
            .Where(pair => !Agree(pair.First.Numbers, pair.Second.Numbers))
            .Select(pair => pair.First.Name)
            .FirstOrDefault();
        if (differs is null && !Agree(outputs, ModelAt(problem.Plant, probes)))
        {
            differs = settings.FormulaLimits.Length + problem.FormulaLimits.Count == 0
                ? "drift, input matrix or state cost"
                : "dynamics, state cost or formula limits";
        }

        if (differs is not null)
        {
            string fault = $"The controller was made for another problem: they differ in the {differs}.";
            throw new InvalidDataException($"{fault} Solve again.");
        }
    }

    private static bool Agree(double[] stored, double[] actual)
    {
        double slack = SlackOfLargest * stored.Where(double.IsFinite).Select(Math.Abs).DefaultIfEmpty().Max();
        double Allowed(double number) => RelativeSlack * Math.Abs(number) + slack;
        bool Near(double first, double second) =>
            first.Equals(second) || (double.IsFinite(first) && Math.Abs(first - second) <= Allowed(first));
        return stored.Length == actual.Length && stored.Zip(actual, Near).All(near => near);
    }

    private static double[] ModelAt(Plant plant, double[] states)
    {
        double[] At(double[] state, int probe) =>
            plant.BeyondHjb is null ? AffineModelAt(plant, state) : AnyModelAt(plant, state, probe);
        return [.. states.Chunk(plant.N).SelectMany(At)];
    }

    // f, g and h.
    private static double[] AffineModelAt(Plant plant, double[] state)
    {
        double[] drift = new double[plant.N];
        double[] inputMatrix = new double[plant.N * plant.M];
        plant.Drift(state, drift);
        plant.InputMatrix(state, inputMatrix);
        return [.. drift, .. inputMatrix, plant.StateCost(state)];
    }

    // F, the running cost, the set-point and any formula limits. Each probe has an input and parameters of its own.
    private static double[] AnyModelAt(Plant nominal, double[] state, int probe)
    {
        bool hasParameters = nominal.Parameters.Length > 0;
        Plant plant = hasParameters ? nominal.At(ParameterRange.Probes(nominal.Problem)[^(probe + 1)]) : nominal;
        Random random = new(probe);
        double[] units = Equilibrium.InputUnits(plant.Problem, plant.Law.Holding);
        double[] input = [.. plant.Law.Holding.Select((at, j) => at + (random.NextDouble() - 0.5) * units[j])];
        plant.Law.Clip(input);
        double[] rate = new double[plant.N];
        double cost = plant.Rate(state, input, rate);
        double[] limits = plant.Problem.FormulaLimits.Count == 0 ? [] : plant.Limits.Values(state, input);
        double[] readings = new double[plant.Sensors?.Count ?? 0];
        plant.Sensors?.Tape.Run([.. state, .. plant.Parameters, .. input], readings);
        return [.. rate, cost, .. plant.Setpoint, .. limits, .. readings];
    }
}
