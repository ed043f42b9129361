using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>The verdict of the solve in a controller file, with the starts that ever failed.</summary>
internal static class RecordPayload
{
    public static void Write(BinaryWriter writer, SolveRecord? record)
    {
        writer.WriteFlag(record is not null);
        if (record is null)
        {
            return;
        }

        writer.Write(record.Failures.Length);
        writer.WriteTexts(record.Failures);
        writer.Write(record.FailedStarts.Length);
        writer.WriteNumbers(record.FailedStarts);
    }

    public static SolveRecord? Read(BinaryReader reader, Plant plant)
    {
        if (!reader.ReadFlag())
        {
            return null;
        }

        string[] failures = reader.ReadTexts(reader.ReadCount(sizeof(int)));
        int count = Guard.InRange(reader.ReadInt32(), 0, SolveRecord.MostStarts, "the number of failed starts");
        return new SolveRecord(failures, [.. Enumerable.Range(0, count).Select(_ => ReadStart(reader, plant))]);
    }

    private static double[] ReadStart(BinaryReader reader, Plant plant)
    {
        double[] start = reader.ReadFinite(plant.N + plant.Parameters.Length);
        bool IsInRange(RuntimeParameter range, double value) => value >= range.Lower && value <= range.Upper;
        bool isServed = plant.Problem.RuntimeParameters.Zip(start[plant.N..], IsInRange).All(inRange => inRange);
        return isServed ? start : throw new ArgumentException("A failed start has a parameter outside its range.");
    }
}
