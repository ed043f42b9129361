using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>The choices of a solve for a controller's chain. The file holds them if its problem needs one.</summary>
internal static class ChainPayload
{
    public static void Write(BinaryWriter writer, ChainTables tables)
    {
        writer.Write(tables.Rule.Stages);
        writer.Write(tables.Rule.Substeps);
        writer.WriteNumbers(tables.Design.Reserves, tables.Design.InputSizes, [tables.Noise.States, tables.Noise.Parameters], tables.Band);
    }

    public static ChainTables Read(BinaryReader reader, Plant plant)
    {
        StepRule rule = new(
            Guard.InRange(reader.ReadInt32(), 1, StepRule.MostStages, "the stages of a step"),
            Guard.InRange(reader.ReadInt32(), 1, StepRule.MostSubsteps, "the steps of a sample"));
        double[] reserves = [.. reader.ReadNumbers(plant.Limits.All.Length).Select(reserve => Guard.NotNegative(reserve, "a reserve"))];
        LawDesign design = new(reserves, reader.ReadPositive(plant.M, "an input's size"));
        double[] noise = reader.ReadPositive(2, "the process noise");
        return new ChainTables(design, rule, new ProcessNoise(noise[0], noise[1]), reader.ReadPositive(plant.N, "the band"));
    }
}
