using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Support;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.ProblemFiles;

/// <summary>Turns the tables of a problem file into a problem and its options. docs/problem-files.md gives the format.</summary>
internal sealed class ProblemReader
{
    private static readonly string[] TopKeys =
    [
        "name", "states", "inputs", "periodic", "parameters", "definitions", "dynamics", "setpoint", "cost", "domain",
        "limits", "initial_policy", "solver",
    ];

    private readonly TomlNode root;
    private readonly string[] states;
    private readonly string[] inputs;
    private readonly IndexedNames indexed;
    private readonly ModelText declarations;
    private readonly FormulaScope scope;
    private readonly List<string> notes = [];

    public ProblemReader(TomlNode root)
    {
        this.root = root.Allow(TopKeys);
        states = Names("states", ControlProblem.MaxStates);
        inputs = Names("inputs", ControlProblem.MaxInputs);
        indexed = new IndexedNames(states, inputs, Entries("parameters").Keys.Concat(Entries("definitions").Keys), FormulasOfStates());
        declarations = new ModelText(states, inputs, [.. Formulas("parameters"), .. Formulas("definitions")], [], "");
        scope = declarations.CreateScope();
        foreach ((string name, TomlNode parameter) in Entries("parameters"))
        {
            _ = scope.Constant(parameter.Key, name);
        }
    }

    /// <summary>What has been repaired or interpreted so far.</summary>
    public string[] Notes => indexed.Note is { } note ? [.. notes, note] : [.. notes];

    public ControlProblem ReadProblem()
    {
        TomlNode[] dynamics = DynamicsTable.Read(root.Require("dynamics"), states);
        TomlNode cost = root.Require("cost").Allow("state", "Q", "R");
        TomlNode? setpointTable = root.Find("setpoint")?.Allow([.. states, .. inputs]);
        double[] setpoint = Constants(setpointTable, states, missing: 0);
        FormulaModel model = new(declarations with
        {
            Dynamics = [.. dynamics.Select(indexed.Replace)],
            StateCost = StateCost(cost, setpoint),
        });
        Box domain = Domain();
        double[,] inputWeight = new WeightMatrix(cost.Require("R"), inputs, Constant).Definite(notes).ToArray();
        return model.CreateProblem(new ProblemSettings(root.Find("name")?.Text ?? "", domain, inputWeight)
        {
            Setpoint = setpoint,
            HoldingInput = Constants(setpointTable, inputs, missing: double.NaN),
            InputLimits = Limits(),
            PeriodicStates = [.. (root.Find("periodic")?.Items ?? []).Select(PeriodicState)],
        });
    }

    public SolverOptions ReadOptions(ControlProblem problem)
    {
        SolverOptions options = SolverTable.Read(root.Find("solver"), Constant, problem.Plant);
        if (root.Find("initial_policy")?.Allow(inputs) is not { } policy)
        {
            return options;
        }

        IEnumerable<NamedFormula> formulas = inputs.Select(name => Named(name, policy.Require(name)));
        return options with { InitialPolicy = problem.Formulas!.Policy(formulas) };
    }

    private string[] Names(string key, int most)
    {
        TomlNode list = root.Require(key);
        string[] names = [.. list.Items.Select(item => item.Text.Trim())];
        return names.Length >= 1 && names.Length <= most
            ? names
            : throw list.Error(Invariant($"has {names.Length} names, but the limit is 1 to {most}"));
    }

    private OrderedDictionary<string, TomlNode> Entries(string table) => root.Find(table)?.Table ?? [];

    private IEnumerable<string> FormulasOfStates()
    {
        string[] tables = ["definitions", "dynamics", "cost", "initial_policy"];
        return tables.SelectMany(table => Entries(table).Values).Select(node => node.Typed);
    }

    private IEnumerable<NamedFormula> Formulas(string table) => Entries(table).Select(entry => Named(entry.Key, entry.Value));

    private NamedFormula Named(string name, TomlNode formula) => new(formula.Key, name, indexed.Replace(formula));

    private double Constant(TomlNode node) =>
        node.Number is double number && double.IsFinite(number) ? number : scope.Constant(node.Key, node.Formula);

    private double[] Constants(TomlNode? table, string[] names, double missing) =>
        [.. names.Select(name => table?.Find(name) is { } node ? Constant(node) : missing)];

    private int PeriodicState(TomlNode name)
    {
        int index = Array.IndexOf(states, name.Text);
        return index >= 0
            ? index
            : throw new ProblemException(
                name.Key, $"{Spelling.Quote(name.Text)} in periodic is not a state.{Spelling.Hint(name.Text, states)}");
    }

    private Box Domain()
    {
        TomlNode table = root.Require("domain").Allow(states);
        return ToBox([.. states.Select(name => Range(table.Require(name), Constant))]);
    }

    private Box? Limits()
    {
        if (root.Find("limits")?.Allow(inputs) is not { } table)
        {
            return null;
        }

        (double, double) unlimited = (double.NegativeInfinity, double.PositiveInfinity);
        return ToBox([.. inputs.Select(name => table.Find(name) is { } range ? Range(range, ConstantOrInfinity) : unlimited)]);
    }

    private static Box ToBox((double Low, double High)[] ranges) =>
        new([.. ranges.Select(range => range.Low)], [.. ranges.Select(range => range.High)]);

    private static (double Low, double High) Range(TomlNode range, Func<TomlNode, double> value)
    {
        double[] ends = range.IsList ? [.. range.Items.Select(value)] : throw range.Error("must be [low, high]");
        if (ends is not [double low, double high])
        {
            throw range.Error(Invariant($"must be [low, high], but has {ends.Length} entries"));
        }

        return low < high ? (low, high) : throw range.Error(Invariant($"must be [low, high], but {low} is not below {high}"));
    }

    private double ConstantOrInfinity(TomlNode end)
    {
        if (end.Number is double number && double.IsInfinity(number))
        {
            return number;
        }

        string typed = Spelling.PlainMinus(end.Typed.Trim());
        string word = typed.TrimStart('+', '-');
        bool isOwnName = Entries("parameters").ContainsKey(word) || Entries("definitions").ContainsKey(word);
        if (!isOwnName && word is "inf" or "Inf" or "∞" or "np.inf" or "numpy.inf" or "math.inf")
        {
            return typed.StartsWith('-') ? double.NegativeInfinity : double.PositiveInfinity;
        }

        return Constant(end);
    }

    private string StateCost(TomlNode cost, double[] setpoint) => (cost.Find("state"), cost.Find("Q")) switch
    {
        ({ } formula, null) => indexed.Replace(formula),
        (null, { } weights) => QuadraticForm(new WeightMatrix(weights, states, Constant).Semidefinite(notes), setpoint),
        _ => throw cost.Error("needs either 'state' or 'Q', and not both"),
    };

    // The formula of (x − x₀)ᵀ Q (x − x₀).
    private string QuadraticForm(Matrix weights, double[] setpoint)
    {
        string[] offsets = [.. states.Select((name, i) => setpoint[i] == 0 ? name : Invariant($"({name} - {setpoint[i]:R})"))];
        List<string> terms = [];
        foreach ((int i, int j, double weight) in weights.EnumerateIndexed())
        {
            if (i <= j && weight != 0)
            {
                terms.Add(Invariant($"{(i == j ? weight : 2 * weight):R}*{offsets[i]}*{offsets[j]}"));
            }
        }

        return terms.Count == 0 ? "0" : string.Join(" + ", terms);
    }
}
