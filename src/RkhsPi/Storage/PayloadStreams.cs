using System.Text;
using RkhsPi.Support;

namespace RkhsPi.Storage;

/// <summary>
/// The kinds of item in a controller file. A reader throws <see cref="ArgumentException"/> on one that makes no sense.
/// </summary>
internal static class PayloadStreams
{
    public static void WriteFlag(this BinaryWriter writer, bool flag) => writer.Write(flag ? 1 : 0);

    public static void WriteNumbers(this BinaryWriter writer, params ReadOnlySpan<double[]> lists)
    {
        foreach (double[] list in lists)
        {
            Array.ForEach(list, writer.Write);
        }
    }

    /// <summary>Writes for each list whether it has any numbers, and then those.</summary>
    public static void WriteOptional(this BinaryWriter writer, params ReadOnlySpan<double[]> lists)
    {
        foreach (double[] list in lists)
        {
            writer.WriteFlag(list.Length > 0);
            writer.WriteNumbers(list);
        }
    }

    public static void WriteTexts(this BinaryWriter writer, IEnumerable<string> texts)
    {
        foreach (byte[] bytes in texts.Select(Encoding.UTF8.GetBytes))
        {
            writer.Write(bytes.Length);
            writer.Write(bytes);
        }
    }

    public static bool ReadFlag(this BinaryReader reader) => Guard.InRange(reader.ReadInt32(), 0, 1, "a flag") == 1;

    /// <summary>A count is believed only if the rest of the file could hold that many items.</summary>
    public static int ReadCount(this BinaryReader reader, int itemBytes)
    {
        int count = reader.ReadInt32();
        long remaining = reader.BaseStream.Length - reader.BaseStream.Position;
        return Guard.InRange(count, 0, (int)(remaining / itemBytes), "a count");
    }

    public static string[] ReadTexts(this BinaryReader reader, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => Encoding.UTF8.GetString(reader.ReadBytes(reader.ReadCount(1))))];

    public static double[] ReadNumbers(this BinaryReader reader, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => reader.ReadDouble())];

    public static double[] ReadOptional(this BinaryReader reader, int count) => reader.ReadNumbers(reader.ReadFlag() ? count : 0);

    public static double[] ReadFinite(this BinaryReader reader, int count)
    {
        double[] table = reader.ReadNumbers(count);
        Guard.Finite(table, "a table");
        return table;
    }

    public static double[] ReadPositive(this BinaryReader reader, int count, string name) =>
        [.. reader.ReadNumbers(count).Select(number => Guard.Positive(number, name))];
}
