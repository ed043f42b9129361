using System.Text.Json;

namespace RkhsPi.Support;

/// <summary>How messages spell a user's words, and how a user's spelling is understood.</summary>
internal static class Spelling
{
    /// <summary>
    /// The minus, and the dashes that word processors put in its place. It is safe at the end of a regex class.
    /// </summary>
    public const string MinusSigns = "−–—‐‑‒－-";

    // A message stays one readable line.
    private const int MostQuotedCharacters = 60;
    private const int MostListedWords = 12;

    // These keep the search quick among very many names, or very long ones.
    private const int LongestComparedWord = 100;
    private const int MostLengthDifference = 3;

    // A word in the wrong case is nearer than any word with a wrong letter.
    private const double CostOfCase = 0.1;

    public static bool IsMinus(char sign) => MinusSigns.Contains(sign, StringComparison.Ordinal);

    /// <summary>A share as a percentage. It is rounded down, so that only the whole reads as 100%.</summary>
    public static string Percent(double share)
    {
        // Small shares, and those just below the whole, keep two digits of what tells them from their neighbour.
        double distance = Math.Min(Math.Abs(share), Math.Abs(1 - share));
        int decimals = distance == 0 ? 0 : (int)Math.Clamp(Math.Floor(-Math.Log10(distance)), 1, 4);
        double scale = Math.Pow(10, decimals);
        return Invariant($"{Math.Truncate(100 * share * scale * (1 + 1e-12)) / scale + 0:0.####}%");
    }

    /// <summary>The text with a hyphen for each dash that stands for a minus.</summary>
    public static string PlainMinus(string text) =>
        System.Text.Ascii.IsValid(text) ? text : string.Concat(text.Select(c => IsMinus(c) ? '-' : c));

    /// <summary>" Did you mean 'x'?" for the nearest known word, or else the known words if they are few.</summary>
    public static string Hint(string word, IEnumerable<string> known)
    {
        string[] words = [.. known];
        if (Nearest(word, words) is { } nearest)
        {
            return $" Did you mean '{nearest}'?";
        }

        return words.Length is > 0 and <= MostListedWords ? $" Expected one of: {string.Join(", ", words)}." : "";
    }

    /// <summary>Words separated by commas, cut short if there are many.</summary>
    public static string List(IReadOnlyCollection<string> words) =>
        string.Join(", ", words.Count > MostListedWords ? words.Take(MostListedWords).Append("...") : words);

    /// <summary>Text from a user's file, made short and printable for a message.</summary>
    public static string Quote(string text) =>
        $"'{Printable(text.Length > MostQuotedCharacters ? text[..(MostQuotedCharacters - 3)] + "..." : text)}'";

    public static string Printable(string text) => string.Concat(text.Select(c => char.IsControl(c) ? ' ' : c));

    /// <summary>A choice as files and the tool spell it: BudgetReached becomes budget-reached.</summary>
    public static string Name(Enum choice) => JsonNamingPolicy.KebabCaseLower.ConvertName(choice.ToString());

    /// <summary>An exception's message without the name of the C# parameter.</summary>
    public static string Cause(Exception exception) => exception.Message.Split(" (Parameter '")[0];

    /// <summary>A message as compilers give it, which editors can follow. A line of zero is left out.</summary>
    public static string Located(string path, int line, string cause) =>
        line > 0 ? Invariant($"{path}:{line}: {cause}") : $"{path}: {cause}";

    private static string? Nearest(string word, string[] words)
    {
        if (word.Length > LongestComparedWord)
        {
            return null;
        }

        // One slip is allowed, and one more for every five letters. A single letter may only be in the wrong case.
        double allowed = word.Length == 1 ? CostOfCase : 1 + word.Length / 5;
        return words
            .Where(other => Math.Abs(other.Length - word.Length) <= MostLengthDifference)
            .Where(other => Distance(word, other) <= allowed)
            .MinBy(other => Distance(word, other));
    }

    // The edits that turn one word into the other, where a swap of neighbours is one edit.
    private static double Distance(string a, string b)
    {
        double[,] edits = new double[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                if (i == 0 || j == 0)
                {
                    edits[i, j] = i + j;
                    continue;
                }

                double byChange = edits[i - 1, j - 1] + CostOfChange(a[i - 1], b[j - 1]);
                double byInsertion = Math.Min(edits[i - 1, j], edits[i, j - 1]) + 1;
                edits[i, j] = Math.Min(byChange, byInsertion);
                bool swapped = i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1];
                if (swapped)
                {
                    edits[i, j] = Math.Min(edits[i, j], edits[i - 2, j - 2] + 1);
                }
            }
        }

        return edits[a.Length, b.Length];
    }

    private static double CostOfChange(char from, char to)
    {
        if (from == to)
        {
            return 0;
        }

        return char.ToUpperInvariant(from) == char.ToUpperInvariant(to) ? CostOfCase : 1;
    }
}
