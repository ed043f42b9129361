using System.Globalization;
using System.Text.RegularExpressions;
using RkhsPi.Formulas;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>
/// Puts names in place of NumPy's <c>x[0]</c> and MATLAB's <c>x(1)</c>. Languages differ on where counting starts, so
/// the file itself must show it: by an index of 0, or by one as large as the vector is long.
/// </summary>
internal sealed partial class IndexedNames
{
    private readonly string[] states;
    private readonly string[] inputs;
    private readonly HashSet<string> userNames;
    private readonly bool countsFromZero;
    private readonly bool countsFromOne;
    private readonly OrderedDictionary<string, string> replaced = [];

    /// <param name="states">The states in order.</param>
    /// <param name="inputs">The inputs in order.</param>
    /// <param name="otherNames">The parameters and definitions.</param>
    /// <param name="formulas">All the formulas of the file that may use a state or an input.</param>
    public IndexedNames(string[] states, string[] inputs, IEnumerable<string> otherNames, IEnumerable<string> formulas)
    {
        this.states = states;
        this.inputs = inputs;
        userNames = [.. states, .. inputs, .. otherNames];
        foreach (Match use in formulas.SelectMany(formula => Indexed().Matches(formula)))
        {
            if (VectorOf(use) is { } vector)
            {
                countsFromZero |= IndexOf(use) == 0;
                countsFromOne |= IndexOf(use) == vector.Length;
            }
        }
    }

    /// <summary>Tells how the indices so far were read, or null if there were none.</summary>
    public string? Note => replaced.Count == 0
        ? null
        : $"Read {Spelling.List([.. replaced.Select(pair => $"{pair.Key} as {pair.Value}")])}.";

    public string Replace(TomlNode formula) => Indexed().Replace(formula.Formula, use => NameOf(use, formula));

    private static int IndexOf(Match use) => int.Parse(use.Groups["index"].Value, CultureInfo.InvariantCulture);

    // Whether the names are x1, x2, x3 or x_0, x_1, x_2 for the stem x.
    private static bool AreNumbered(string[] names, string stem)
    {
        bool From(int first) => names.Index().All(name =>
            name.Item == Invariant($"{stem}{first + name.Index}")
            || name.Item == Invariant($"{stem}_{first + name.Index}"));
        return From(0) || From(1);
    }

    [GeneratedRegex(@"(?<![\w.])(?<stem>[^\W0-9]\w*)(?:\[ *(?<index>[0-9]{1,3}) *\]|\( *(?<index>[0-9]{1,3}) *\))")]
    private static partial Regex Indexed();

    private string NameOf(Match use, TomlNode formula)
    {
        if (VectorOf(use) is not { } vector)
        {
            return use.Value;
        }

        int position = countsFromZero ? IndexOf(use) : IndexOf(use) - 1;
        if (countsFromZero == countsFromOne || position >= vector.Length)
        {
            string cause = position > vector.Length || countsFromZero != countsFromOne
                ? "that is out of range"
                : "the file does not show whether indices count from 0 or from 1";
            throw formula.Error($"uses {use.Value}, but {cause}. Write the name itself, one of {Spelling.List(vector)}");
        }

        replaced[use.Value] = vector[position];
        return vector[position];
    }

    private string[]? VectorOf(Match use)
    {
        string stem = use.Groups["stem"].Value;
        if (userNames.Contains(stem))
        {
            // A lone input u is a vector of one. But u(0) may be its initial value, and u(2) a product.
            bool isAlone = (inputs is [var input] && input == stem) || (states is [var state] && state == stem);
            return isAlone && (use.Value.EndsWith(']') || IndexOf(use) == 1) ? [stem] : null;
        }

        if (FormulaFunction.Find(stem) is not null)
        {
            return null;
        }

        if (Array.Find([states, inputs], names => AreNumbered(names, stem)) is { } numbered)
        {
            return numbered;
        }

        // With states x2 and x1, in that order, x(1) could be either.
        bool mayMeanAName = userNames.Contains(stem + "1") || userNames.Contains(stem + "_1");
        return stem switch
        {
            "x" when !mayMeanAName => states,
            "u" when !mayMeanAName => inputs,
            _ => null,
        };
    }
}
