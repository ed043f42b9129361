using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>A set-point and its holding input, with one entry per state and then per input.</summary>
/// <param name="Formulas">Each as a formula of the run-time parameters. It is empty for an input that is not given.</param>
/// <param name="Values">Each at their nominal values, or NaN for such an input.</param>
internal sealed record SetpointEntries(string[] Formulas, double[] Values)
{
    /// <summary>The definitions that solved states rest on.</summary>
    public NamedFormula[] Definitions { get; init; } = [];

    public SetpointEntries With(double[] point, Func<int, bool> moves) => this with
    {
        Formulas = [.. Formulas.Select((formula, i) => moves(i) ? Invariant($"{point[i]:R}") : formula)],
        Values = [.. Values.Select((value, i) => moves(i) ? point[i] : value)],
    };
}

/// <summary>The table [setpoint] and the list free. It solves for the free states, and mends rounded digits.</summary>
internal sealed class SetpointTable
{
    // A short number such as 350 may be rounded too, but it is meant to this share of the domain's half-width.
    private const double MostShareOfShort = 0.01;

    // The moves are of least length together, so one alone may be a little more than rounding.
    private const double Excess = 1.5;

    private readonly string[] names;
    private readonly TomlNode?[] entries;
    private readonly int[] free;
    private readonly List<string> notes;

    public SetpointTable(TomlNode root, string[] states, string[] inputs, Constants constants, List<string> notes)
    {
        this.notes = notes;
        names = [.. states, .. inputs];
        TomlNode? table = root.Find("setpoint")?.Allow([.. names, .. root.Entries("equations").Keys]);
        entries = [.. names.Select(name => table?.Find(name))];
        free = StateList.Read(root.Find("free"), states);
        Given = new(
            [.. entries.Select((entry, i) => entry is not null ? constants.Formula(entry) : i < states.Length ? "0" : "")],
            [.. entries.Select((entry, i) => entry is not null ? constants.Nominal(entry) : i < states.Length ? 0 : double.NaN)]);
    }

    /// <summary>The entries as they stand in the file.</summary>
    public SetpointEntries Given { get; }

    /// <summary>The problem, at an equilibrium if that is in reach.</summary>
    /// <param name="create">Makes the problem with some entries.</param>
    public ControlProblem Settle(Func<SetpointEntries, ControlProblem> create)
    {
        SetpointEntries settled = free.Length == 0 ? Given : WithFreeStates(create(Given));
        ControlProblem problem = create(settled);
        try
        {
            return Checked(problem, settled);
        }
        catch (ProblemException fault) when (fault.IsMoving && Unrounded(problem, settled) is { } mended)
        {
            return Checked(create(mended), mended);
        }
    }

    // Q follows a set-point that has moved, but the numbers in a formula of the cost do not.
    private ControlProblem Checked(ControlProblem problem, SetpointEntries settled)
    {
        int[] moved = [.. Enumerable.Range(0, problem.StateCount).Where(i => settled.Values[i] != Given.Values[i])];
        try
        {
            problem.Validate();
            return problem;
        }
        catch (ProblemException fault) when (fault.Key == "cost" && moved.Length > 0)
        {
            string values = string.Join(", ", moved.Select(i => Invariant($"{names[i]} = {settled.Values[i]:R}")));
            throw new ProblemException(fault.Key, $"{fault.Message} The equilibrium has {values}. Use that in the formula, or use Q.");
        }
    }

    private SetpointEntries WithFreeStates(ControlProblem guessed)
    {
        double[] point = new EquilibriumSearch(ProblemChecks.CheckStructure(guessed)).WithFree(free);
        notes.Add($"The set-point has {Describe(point, free)}.");
        SetpointEntries solved = Given.With(point, free.Contains);
        ModelText text = guessed.Formulas!.Text;
        if (text.Runtime.Length == 0)
        {
            return solved;
        }

        Expression[] formulas = EquilibriumFormulas.Solve(guessed, point, free);
        FormulaWriter writer = new(text.Runtime, FormulaWriter.Unused("free_", text.Names));
        string[] written = [.. solved.Formulas.Select((formula, i) => free.Contains(i) ? writer.Write(formulas[i]) : formula)];
        return solved with { Formulas = written, Definitions = [.. writer.Definitions] };
    }

    // Numbers that look rounded move first, and short ones only if that is not enough. Zeros and formulas are exact.
    private SetpointEntries? Unrounded(ControlProblem problem, SetpointEntries settled)
    {
        EquilibriumSearch search = new(problem);
        double[] sizes = search.Sizes([.. settled.Values.Select(value => double.IsNaN(value) ? 0 : value)]);
        foreach (double shareOfShort in (double[])[0, MostShareOfShort])
        {
            double Rounding(TomlNode? entry, int i) => PrintedDigits.Parse(entry?.Typed ?? "") switch
            {
                null or { Value: 0 } => 0,
                { LooksRounded: true } digits => digits.LastPlace / 2,
                { } digits => Math.Min(digits.LastPlace / 2, shareOfShort * sizes[i]),
            };
            double[] roundings = [.. entries.Select(Rounding)];
            int[] movable = [.. Enumerable.Range(0, names.Length).Where(i => roundings[i] > 0)];
            if (movable.Length > 0
                && search.Find(roundings) is { } point
                && movable.All(i => Math.Abs(point[i] - settled.Values[i]) <= Excess * roundings[i]))
            {
                string moved = Describe(point, [.. movable.Where(i => point[i] != settled.Values[i])]);
                notes.Add($"The set-point is no equilibrium, which the rounding of its digits explains. It was moved to {moved}.");
                return settled.With(point, movable.Contains);
            }
        }

        return null;
    }

    private string Describe(double[] point, int[] which) =>
        Spelling.List([.. which.Select(i => Invariant($"{names[i]} = {point[i]:g9}"))]);
}
