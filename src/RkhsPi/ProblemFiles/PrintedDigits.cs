using System.Globalization;
using System.Text.RegularExpressions;
using RkhsPi.Support;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.ProblemFiles;

/// <summary>
/// The digits of a number as it was typed, which tell how far it may be from the number that was meant.
/// </summary>
/// <param name="Value">The number.</param>
/// <param name="LastPlace">The value of its last digit: 0.01 for 1.25.</param>
/// <param name="Significant">Its digits from the first that is not zero.</param>
/// <param name="LooksRounded">Whether it is long enough to have been copied from a program's output.</param>
internal sealed partial record PrintedDigits(double Value, double LastPlace, int Significant, bool LooksRounded)
{
    // People choose weights such as 2, 0.5 and 10.0, and mean them exactly. Nobody rounds a matrix as coarsely as that.
    private const int FewestRoundedDecimals = 2;
    private const int FewestRoundedDigits = 3;

    /// <summary>How far each entry of a matrix may have moved when it was printed. Zero for an exact one.</summary>
    /// <param name="typed">The entries as they were typed.</param>
    /// <param name="values">Their values, which may include a factor that stood before the matrix.</param>
    public static Matrix Uncertainty(string[,] typed, Matrix values)
    {
        var entries = values.EnumerateIndexed()
            .Select(entry => (Row: entry.Item1, Column: entry.Item2, Digits: Parse(typed[entry.Item1, entry.Item2])))
            .ToArray();
        var rounded = entries.Where(entry => entry.Digits is { LooksRounded: true, Value: not 0 }).ToArray();
        Matrix uncertainty = Matrix.Build.Dense(values.RowCount, values.ColumnCount);
        if (rounded.Length == 0)
        {
            return uncertainty;
        }

        double factor = Math.Abs(values[rounded[0].Row, rounded[0].Column] / rounded[0].Digits!.Value);
        double finestPlace = rounded.Min(entry => entry.Digits!.LastPlace);
        int mostDigits = rounded.Max(entry => entry.Digits!.Significant);
        bool samePlace = rounded.All(entry => entry.Digits!.LastPlace == finestPlace);
        foreach ((int row, int column, PrintedDigits? digits) in entries)
        {
            uncertainty[row, column] = factor * (digits?.PlaceAmong(finestPlace, mostDigits, samePlace) ?? 0) / 2;
        }

        return uncertainty;
    }

    // A short entry beside long ones has lost trailing zeros. The long ones tell whether the matrix was printed to a
    // fixed place, or to a fixed number of digits.
    private double PlaceAmong(double finestPlace, int mostDigits, bool samePlace)
    {
        if (LooksRounded || (Significant >= mostDigits && mostDigits >= FewestRoundedDigits))
        {
            return LastPlace;
        }

        if (Value == 0 || (samePlace && LastPlace >= finestPlace))
        {
            return finestPlace;
        }

        return Math.Pow(10, Math.Floor(Math.Log10(Math.Abs(Value))) + 1 - mostDigits);
    }

    /// <summary>Null for a formula, which is exact.</summary>
    public static PrintedDigits? Parse(string typed)
    {
        typed = Spelling.PlainMinus(typed.Trim().Replace("_", "", StringComparison.Ordinal));
        Match number = Number().Match(typed);
        if (!number.Success || !double.TryParse(typed, CultureInfo.InvariantCulture, out double value))
        {
            return null;
        }

        string decimals = number.Groups["decimals"].Value;
        Group power = number.Groups["exponent"];
        int exponent = power.Success ? int.Parse(power.Value, CultureInfo.InvariantCulture) : 0;
        int significant = (number.Groups["whole"].Value + decimals).TrimStart('0').Length;
        bool looksRounded = decimals is not ("" or "0")
            && (decimals.Length >= FewestRoundedDecimals || significant >= FewestRoundedDigits);
        return new(value, Math.Pow(10, exponent - decimals.Length), significant, looksRounded);
    }

    [GeneratedRegex(@"^[+-]?(?<whole>[0-9]*)\.?(?<decimals>[0-9]*)(?:[eE](?<exponent>[+-]?[0-9]{1,4}))?$")]
    private static partial Regex Number();
}
