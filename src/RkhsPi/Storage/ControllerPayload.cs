using RkhsPi.Feedback;
using RkhsPi.Kernels;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>The contents of a controller file, in the order that docs/controller-files.md lists.</summary>
internal static class ControllerPayload
{
    private const int MaxGainDegree = 4;

    public static void Write(BinaryWriter writer, Controller controller)
    {
        ProblemPayload.Write(writer, controller.PolicyLaw?.Tables.Filter?.Plant ?? controller.Plant);
        if (controller.Chain is { } chain)
        {
            ChainPayload.Write(writer, chain.Tables);
        }

        WriteLaw(writer, controller.Law);
    }

    /// <exception cref="ArgumentException">The contents make no sense.</exception>
    public static Controller Read(BinaryReader reader, int version, ControlProblem? problem)
    {
        // The limit filter and the estimator predict with the file's formulas, even where the caller gives the same model as
        // delegates.
        Plant stored = ProblemPayload.Read(reader, version, problem).Plant;
        if (!stored.Problem.NeedsChain)
        {
            return ReadLaw(reader, version, problem?.Plant ?? stored, stored);
        }

        ChainTables tables = ChainPayload.Read(reader, stored);
        Plant ofLaw = LawProblem.Of(stored, tables.Design).Plant;
        return new Controller(new Chain(new EstimatorModel(stored), ReadLaw(reader, version, ofLaw, ofLaw), tables));
    }

    private static void WriteLaw(BinaryWriter writer, Controller controller)
    {
        TrainedRegion region = controller.Region;
        writer.WriteNumbers(controller.Lqr.Riccati, controller.Lqr.Slope);
        writer.WriteNumbers(region.Lower, region.Upper, [region.SquaredReach]);
        writer.Write((int)controller.Method);
        if (controller.PolicyLaw is { } policy)
        {
            WritePolicy(writer, policy.Tables, controller.Plant.Parameters.Length);
        }
        else
        {
            WriteValueFunction(writer, controller.Function);
        }

        OptionsPayload.Write(writer, controller.SolvedWith);
        RecordPayload.Write(writer, controller.Record);
    }

    private static Controller ReadLaw(BinaryReader reader, int version, Plant plant, Plant stored)
    {
        int n = plant.N;
        LqrLaw lqr = new(plant, reader.ReadFinite(n * n), reader.ReadFinite(plant.M * n));
        TrainedRegion region = new(reader.ReadFinite(n), reader.ReadFinite(n), reader.ReadDouble());
        bool namesMethod = version != 1;
        SolverMethod method = namesMethod ? (SolverMethod)reader.ReadInt32() : SolverMethod.Value;
        Guard.Defined(method, "method");
        if (method == SolverMethod.Value && plant.BeyondHjb is string feature)
        {
            throw new ArgumentException($"It holds a value law, which cannot serve {feature}.");
        }

        Controller controller = method == SolverMethod.Value
            ? new Controller(plant, ReadValueFunction(reader, n, lqr), lqr, region)
            : new Controller(plant, ReadPolicy(reader, version, stored), lqr, region);
        SolverOptions? options = version == 1 ? null : OptionsPayload.Read(reader, plant);
        SolveRecord? record = version < 3 ? null : RecordPayload.Read(reader, plant);
        if (reader.BaseStream.Position != reader.BaseStream.Length || !(region.SquaredReach > 0))
        {
            throw new ArgumentException("Its contents do not fit its length.");
        }

        return controller.WithSettings(options, record);
    }

    private static void WriteValueFunction(BinaryWriter writer, ValueFunction function)
    {
        Kernel kernel = function.Expansion.Kernel;
        FunctionalTable terms = function.Expansion.Terms;
        writer.Write((int)kernel.Profile);
        writer.Write(kernel.Degree);
        writer.WriteFlag(function.Quadratic is not null);
        writer.Write(terms.Count);
        writer.WriteNumbers([kernel.Gamma], function.Scale, terms.Points, terms.Directions, terms.ValueWeights);
    }

    private static ValueFunction ReadValueFunction(BinaryReader reader, int n, LqrLaw lqr)
    {
        KernelProfile profile = (KernelProfile)reader.ReadInt32();
        int degree = reader.ReadInt32();
        bool hasQuadratic = reader.ReadFlag();
        int count = reader.ReadCount(sizeof(double) * (2 * n + 1));
        Kernel kernel = new(profile, reader.ReadDouble(), degree);
        double[] scale = reader.ReadPositive(n, "a state's scale");
        double[] points = reader.ReadFinite(count * n);
        double[] directions = reader.ReadFinite(count * n);
        double[] valueWeights = reader.ReadFinite(count);
        FunctionalTable terms = new(n, points, directions, valueWeights);
        return new ValueFunction(scale, hasQuadratic ? lqr.Riccati : null, new KernelExpansion(kernel, terms));
    }

    private static void WritePolicy(BinaryWriter writer, PolicyTables tables, int parameterCount)
    {
        for (int k = 0; k < parameterCount; k++)
        {
            writer.WriteFlag(tables.Gains.Parameters.Contains(k));
        }

        writer.Write(tables.Gains.Degree);
        writer.Write(tables.CenterCount);
        writer.WriteNumbers(tables.Gate, tables.Gains.Coefficients, tables.Metric, tables.Centers, tables.SquaredWidths);
        writer.WriteNumbers(tables.Input.Bias, tables.Input.Linear, tables.Input.Weights);
        writer.WriteNumbers(tables.Value.Bias, tables.Value.Linear, tables.Value.Weights, [tables.ValueUnit]);
        FilterPayload.Write(writer, tables.Filter?.Tables);
        writer.Write(tables.Barriers.Length);
        foreach (InputBarrier barrier in tables.Barriers)
        {
            writer.Write(barrier.Input);
            writer.WriteFlag(barrier.IsUpper);
            writer.WriteNumbers([barrier.Constant], barrier.Slopes);
        }
    }

    private static PolicyTables ReadPolicy(BinaryReader reader, int version, Plant plant)
    {
        Features features = new(plant);
        int[] parameters = [.. Enumerable.Range(0, plant.Parameters.Length).Where(_ => version < 3 || reader.ReadFlag())];
        int degree = Guard.InRange(reader.ReadInt32(), 0, MaxGainDegree, "the degree of the gains");
        int terms = GainSchedule.TermsOf(parameters, degree).Length + 1;
        int count = reader.ReadCount(sizeof(double) * (features.Count + plant.M + 2));
        FittedPart ReadPart(int outputs) => new(
            Bias: reader.ReadFinite(outputs),
            Linear: reader.ReadFinite(outputs * features.Count),
            Weights: reader.ReadFinite(count * outputs));
        return new PolicyTables(
            Gate: reader.ReadFinite(features.OfState * features.OfState),
            Gains: new GainSchedule(parameters, degree, reader.ReadFinite(terms * plant.M * plant.N)),
            Metric: reader.ReadFinite(features.Count * features.Count),
            Centers: reader.ReadFinite(count * features.Count),
            SquaredWidths: reader.ReadPositive(count, "a center's width"),
            Input: ReadPart(plant.M),
            Value: ReadPart(1),
            ValueUnit: Guard.Positive(reader.ReadDouble(), "the value's unit"))
        {
            Filter = version < 3 ? null : FilterPayload.Read(reader, plant),
            Barriers = ReadBarriers(reader, plant),
        };
    }

    private static InputBarrier[] ReadBarriers(BinaryReader reader, Plant plant)
    {
        int count = Guard.InRange(reader.ReadInt32(), 0, 2 * plant.N, "the number of barriers");
        InputBarrier[] barriers = new InputBarrier[count];
        for (int k = 0; k < barriers.Length; k++)
        {
            int input = Guard.InRange(reader.ReadInt32(), 0, plant.M - 1, "a barrier's input");
            barriers[k] = new InputBarrier(input, reader.ReadFlag(), reader.ReadFinite(1)[0], reader.ReadFinite(plant.N));
        }

        return barriers;
    }
}
