using System.Text.Json;

namespace RkhsPi.Support;

internal static class Spelling
{
    /// <summary>" Did you mean 'x'?" for the nearest known word, or else the known words if they are few.</summary>
    public static string Hint(string word, IEnumerable<string> known)
    {
        string[] words = [.. known];
        string? nearest = word.Length > 100 ? null : words.Where(other => Math.Abs(other.Length - word.Length) <= 3).MinBy(other => Distance(word, other));
        return nearest is not null && Distance(word, nearest) <= (word.Length == 1 ? 0.5 : 1 + word.Length / 5) ? $" Did you mean '{nearest}'?"
            : words.Length is > 0 and <= 12 ? $" Expected one of: {string.Join(", ", words)}." : "";
    }

    /// <summary>Text from a user's file, made short and printable for a message.</summary>
    public static string Quote(string text) => $"'{Printable(text.Length > 60 ? text[..57] + "..." : text)}'";

    public static string Printable(string text) => string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c));

    /// <summary>A choice as files and the tool spell it: BudgetReached becomes budget-reached.</summary>
    public static string Name(Enum choice) => JsonNamingPolicy.KebabCaseLower.ConvertName(choice.ToString());

    /// <summary>An exception's message without the name of the C# parameter.</summary>
    public static string Cause(Exception exception) => exception.Message.Split(" (Parameter '")[0];

    /// <summary>A message as compilers give it, which editors can follow. A line of zero is left out.</summary>
    public static string Located(string path, int line, string cause) =>
        line > 0 ? Invariant($"{path}:{line}: {cause}") : $"{path}: {cause}";

    // Edits between two words, where a swap of neighbours is one edit and a change of case a small one.
    private static double Distance(string a, string b)
    {
        double[,] d = new double[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                if (i == 0 || j == 0)
                {
                    d[i, j] = i + j;
                    continue;
                }

                double change = a[i - 1] == b[j - 1] ? 0 : char.ToUpperInvariant(a[i - 1]) == char.ToUpperInvariant(b[j - 1]) ? 0.1 : 1;
                d[i, j] = Math.Min(d[i - 1, j - 1] + change, Math.Min(d[i - 1, j], d[i, j - 1]) + 1);
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    d[i, j] = Math.Min(d[i, j], d[i - 2, j - 2] + 1);
                }
            }
        }

        return d[a.Length, b.Length];
    }
}
