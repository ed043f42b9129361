using System.Text;
using RkhsPi.Formulas;
using RkhsPi.Kernels;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Feedback;

/// <summary>The contents of a controller file, in the order that docs/controller-files.md lists.</summary>
internal static class ControllerPayload
{
    private const int ProbeCount = 4;

    public static void Write(BinaryWriter writer, Controller controller)
    {
        (Plant plant, ControlProblem problem, ValueFunction function) = (controller.Plant, controller.Problem, controller.Function);
        FunctionalTable terms = function.Expansion.Terms;
        void Numbers(params double[][] lists) => Array.ForEach(lists, list => Array.ForEach(list, writer.Write));
        void Texts(IEnumerable<string> texts)
        {
            foreach (byte[] bytes in texts.Select(Encoding.UTF8.GetBytes))
            {
                writer.Write(bytes.Length);
                writer.Write(bytes);
            }
        }

        writer.Write(plant.N);
        writer.Write(plant.M);
        Texts([problem.Name, .. problem.StateNames, .. problem.InputNames]);
        Numbers(Settings(plant));
        ModelText? model = problem.Formulas?.Text;
        writer.Write(model is null ? 0 : 1);
        if (model is null)
        {
            double[] probes = problem.Domain.Sample(ProbeCount, new Random(0));
            Numbers(probes, ModelAt(plant, probes));
        }
        else
        {
            writer.Write(model.Definitions.Length);
            Texts([.. model.Definitions.SelectMany(definition => new[] { definition.Name, definition.Text }), .. model.Dynamics, model.StateCost]);
        }

        Numbers(controller.Lqr.Riccati, controller.Lqr.Slope, controller.Region.Lower, controller.Region.Upper, [controller.Region.SquaredReach]);
        writer.Write((int)controller.Kernel.Profile);
        writer.Write(controller.Kernel.Degree);
        writer.Write(function.Quadratic is null ? 0 : 1);
        writer.Write(terms.Count);
        Numbers([controller.Kernel.Gamma], function.Scale, terms.Points, terms.Directions, terms.ValueWeights);
    }

    /// <exception cref="ArgumentException">The contents make no sense.</exception>
    public static Controller Read(BinaryReader reader, ControlProblem? problem)
    {
        int n = Guard.InRange(reader.ReadInt32(), 1, ControlProblem.MaxStates, "the number of states");
        int m = Guard.InRange(reader.ReadInt32(), 1, ControlProblem.MaxInputs, "the number of inputs");
        Plant plant = ReadProblem(reader, n, m, problem).Plant;
        LqrLaw lqr = new(plant, Finite(reader, n * n), Finite(reader, m * n));
        TrainedRegion region = new(Finite(reader, n), Finite(reader, n), reader.ReadDouble());
        (int profile, int degree, bool quadratic, int count) = (reader.ReadInt32(), reader.ReadInt32(), Flag(reader), Count(reader, 8 * (2 * n + 1)));
        Kernel kernel = new((KernelProfile)profile, reader.ReadDouble(), degree);
        double[] scale = [.. Finite(reader, n).Select(unit => Guard.Positive(unit, "a state's scale"))];
        FunctionalTable terms = new(n, Finite(reader, count * n), Finite(reader, count * n), Finite(reader, count));
        return reader.BaseStream.Position == reader.BaseStream.Length && region.SquaredReach > 0
            ? new(plant, new(scale, quadratic ? lqr.Riccati : null, new(kernel, terms)), lqr, region)
            : throw new ArgumentException("Its contents do not fit its length.");
    }

    private static double[][] Settings(Plant plant) =>
    [
        plant.Problem.Domain.Lower.ToArray(), plant.Problem.Domain.Upper.ToArray(), plant.Setpoint, [.. plant.Periodic.Select(wraps => wraps ? 1.0 : 0)],
        plant.Law.Holding, plant.Law.Lower, plant.Law.Upper, plant.Law.Weight,
    ];

    private static ControlProblem ReadProblem(BinaryReader reader, int n, int m, ControlProblem? given)
    {
        (string name, string[] states, string[] inputs) = (Texts(reader, 1)[0], Texts(reader, n), Texts(reader, m));
        double[][] settings = [.. new[] { n, n, n, n, m, m, m, m * m }.Select(count => Numbers(reader, count))];
        if (!Flag(reader))
        {
            (double[] probes, double[] outputs) = (Finite(reader, ProbeCount * n), Numbers(reader, ProbeCount * (n + n * m + 1)));
            return given is null
                ? throw new InvalidDataException("The model of this controller was given as C# delegates, so the file does not hold it. Open it with Controller.Load(path, problem).")
                : Match(given, settings, probes, outputs);
        }

        string[] pairs = Texts(reader, 2 * Count(reader, 8));
        ModelText text = new(states, inputs, [.. pairs.Chunk(2).Select(pair => new NamedFormula("definitions." + pair[0], pair[0], pair[1]))], Texts(reader, n), Texts(reader, 1)[0]);
        double[,] weight = new double[m, m];
        Buffer.BlockCopy(settings[7], 0, weight, 0, m * m * sizeof(double));
        Guard.Finite(settings[4], "the holding input");
        Box? limits = settings[5].Concat(settings[6]).All(double.IsInfinity) ? null : new(settings[5], settings[6]);
        ControlProblem stored = new FormulaModel(text).CreateProblem(
            new(name, new(settings[0], settings[1]), weight)
            {
                Setpoint = settings[2],
                HoldingInput = settings[4],
                InputLimits = limits,
                PeriodicStates = [.. Enumerable.Range(0, n).Where(i => settings[3][i] != 0)],
            });
        double[] samples = stored.Domain.Sample(ProbeCount, new Random(0));
        return given is null ? stored : Match(given, settings, samples, ModelAt(stored.Plant, samples));
    }

    // A controller run against a changed model would be wrong without a sign, so the file remembers samples of its own.
    private static ControlProblem Match(ControlProblem problem, double[][] settings, double[] probes, double[] outputs)
    {
        static bool Agree(double[] stored, double[] actual)
        {
            double slack = 1e-13 * stored.Where(double.IsFinite).Select(Math.Abs).DefaultIfEmpty().Max();
            return stored.Length == actual.Length && stored.Zip(actual).All(pair => pair.First.Equals(pair.Second) || (double.IsFinite(pair.First) && Math.Abs(pair.First - pair.Second) <= 1e-9 * Math.Abs(pair.First) + slack));
        }

        string[] parts = ["domain", "domain", "set-point", "periodic states", "holding input", "input limits", "input limits", "R"];
        double[][] actual = Settings(problem.Plant);
        string? differs = parts.Where((_, k) => !Agree(settings[k], actual[k])).FirstOrDefault() ?? (Agree(outputs, ModelAt(problem.Plant, probes)) ? null : "drift, input matrix or state cost");
        return differs is null ? problem : throw new InvalidDataException($"The controller was made for another problem: they differ in the {differs}. Solve again.");
    }

    private static double[] ModelAt(Plant plant, double[] states) => [.. states.Chunk(plant.N).SelectMany(state =>
    {
        double[] outputs = new double[plant.N + plant.N * plant.M + 1];
        plant.Drift(state, outputs.AsSpan(0, plant.N));
        plant.InputMatrix(state, outputs.AsSpan(plant.N, plant.N * plant.M));
        outputs[^1] = plant.StateCost(state);
        return outputs;
    })];

    private static bool Flag(BinaryReader reader) => Guard.InRange(reader.ReadInt32(), 0, 1, "a flag") == 1;

    // A count is believed only if the rest of the file could hold that many items.
    private static int Count(BinaryReader reader, int itemBytes) =>
        Guard.InRange(reader.ReadInt32(), 0, (int)((reader.BaseStream.Length - reader.BaseStream.Position) / itemBytes), "a count");

    private static string[] Texts(BinaryReader reader, int count) => [.. Enumerable.Range(0, count).Select(_ => Encoding.UTF8.GetString(reader.ReadBytes(Count(reader, 1))))];

    private static double[] Numbers(BinaryReader reader, int count) => [.. Enumerable.Range(0, count).Select(_ => reader.ReadDouble())];

    private static double[] Finite(BinaryReader reader, int count)
    {
        double[] table = Numbers(reader, count);
        Guard.Finite(table, "a table");
        return table;
    }
}
