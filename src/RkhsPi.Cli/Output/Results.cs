using System.Collections;
using System.Globalization;
using System.Text;
using System.Text.Json;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>
/// A command's results, each with its JSON name and its label for people. One with no label is for JSON alone.
/// </summary>
internal sealed class Results : IEnumerable<(string Name, string? Label, object? Value)>
{
    private readonly List<(string Name, string? Label, object? Value)> entries = [];

    /// <summary>A bound that nothing reaches. People read it as a word, and JSON gets null.</summary>
    public static object Unlimited { get; } = new();

    /// <summary>A share, which people read as a percentage. JSON gets the plain number.</summary>
    public static object? Share(double? share) => share is double known ? new Worded(known, Spelling.Percent(known)) : null;

    /// <summary>A time, which people read with its unit.</summary>
    public static object? Time(double? seconds) => seconds switch
    {
        null => null,
        double.PositiveInfinity => Unlimited,
        _ => new Worded(seconds, $"{Wording.Short(seconds.Value)} s"),
    };

    /// <summary>The labelled results as text.</summary>
    public IEnumerable<(string Label, string Text)> Rows => entries
        .Where(entry => entry.Label is not null && entry.Value is not null)
        .Select(entry => (entry.Label!, Show(entry.Value)));

    public void Add(string name, string? label, object? value) => entries.Add((name, label, value));

    /// <summary>Adds a row for people alone.</summary>
    public void AddText(string label, string text) => entries.Add(("", label, text));

    public void Add(Results others) => entries.AddRange(others.entries);

    /// <summary>The same names with no values, unless they were measured.</summary>
    public Results If(bool wasMeasured)
    {
        Results results = [];
        entries.ForEach(entry => results.Add(entry.Name, entry.Label, wasMeasured ? entry.Value : null));
        return results;
    }

    public IEnumerator<(string Name, string? Label, object? Value)> GetEnumerator() => entries.GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>One JSON object. A number that is not finite becomes null.</summary>
    public string ToJson()
    {
        using MemoryStream stream = new();
        using (Utf8JsonWriter writer = new(stream))
        {
            Write(writer, this);
        }

        return Encoding.UTF8.GetString(stream.ToArray());
    }

    /// <summary>The back end and vector width, which every timing depends on.</summary>
    public static Results Machine() => new()
    {
        { "lapack", "LAPACK", Compute.Lapack },
        { "vectorBits", "Vector bits", Compute.VectorBits },
        { "threads", "Threads", Compute.Threads },
    };

    public static Results Seconds(IEnumerable<KeyValuePair<string, TimeSpan>> phases)
    {
        Results results = [];
        foreach ((string phase, TimeSpan time) in phases)
        {
            results.Add(phase, phase, time.TotalSeconds);
        }

        return results;
    }

    private static string Show(object? value) => value switch
    {
        _ when value == Unlimited => "unlimited",
        Worded worded => worded.Text,
        double number => Wording.Short(number),
        bool flag => flag ? "yes" : "no",
        Enum choice => Wording.Name(choice),
        string text => Spelling.Printable(text),
        Results nested => string.Join(", ", nested.Rows.Select(row => $"{row.Label} {row.Text}")),
        IEnumerable list => string.Join(" ", list.Cast<object>().Select(Show)),
        _ => Convert.ToString(value, CultureInfo.InvariantCulture) ?? "",
    };

    private static void Write(Utf8JsonWriter writer, object? value)
    {
        switch (value)
        {
            case Worded worded:
                Write(writer, worded.Value);
                break;
            case double number when double.IsFinite(number):
                writer.WriteNumberValue(number);
                break;
            case int or long:
                writer.WriteNumberValue(Convert.ToInt64(value, CultureInfo.InvariantCulture));
                break;
            case bool flag:
                writer.WriteBooleanValue(flag);
                break;
            case Enum choice:
                writer.WriteStringValue(Wording.Name(choice));
                break;
            case string text:
                writer.WriteStringValue(text);
                break;
            case Results nested:
                writer.WriteStartObject();
                foreach ((string name, _, object? item) in nested.Where(entry => entry.Name.Length > 0))
                {
                    writer.WritePropertyName(name);
                    Write(writer, item);
                }

                writer.WriteEndObject();
                break;
            case IEnumerable list:
                writer.WriteStartArray();
                foreach (object? item in list)
                {
                    Write(writer, item);
                }

                writer.WriteEndArray();
                break;
            default:
                writer.WriteNullValue();
                break;
        }
    }
}

/// <summary>A result that people read in other words than JSON has.</summary>
internal sealed record Worded(object Value, string Text);
