using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>Turns the tables of a problem file into a problem and its options.</summary>
internal sealed class ProblemReader
{
    private static readonly string[] TopKeys = ["name", "states", "inputs", "periodic", "sample_time", "delay"];

    private static readonly string[] Tables =
    [
        "parameters", "runtime", "definitions", "dynamics", "setpoint", "cost", "domain", "limits", "initial_policy",
        "solver", "sensors", "uncertain", "rate_limits",
    ];

    private static readonly string[] TablesThatUseStates = ["definitions", "dynamics", "cost", "initial_policy"];

    private readonly TomlNode root;
    private readonly string[] states;
    private readonly string[] inputs;
    private readonly IndexedNames indexed;
    private readonly ModelText declarations;
    private readonly Constants constants;
    private readonly List<string> notes = [];

    public ProblemReader(TomlNode root)
    {
        this.root = root;
        CheckTopKeys();
        states = Names("states", ControlProblem.MaxStates);
        inputs = Names("inputs", ControlProblem.MaxInputs);
        CheckMisplacedKeys();
        indexed = new IndexedNames(
            states,
            inputs,
            otherNames: root.Entries("parameters").Keys.Concat(root.Entries("definitions").Keys),
            formulas: TablesThatUseStates.SelectMany(table => root.Entries(table).Values).Select(node => node.Typed));
        declarations = new ModelText(states, inputs, [.. Formulas("parameters"), .. Formulas("definitions")], [], "")
        {
            Runtime = RangeTables.RuntimeNames(root),
        };
        constants = new Constants(declarations);

        // Unlike a definition, a parameter must be a finite number, whether it is used or not.
        foreach (TomlNode parameter in root.Entries("parameters").Values)
        {
            _ = constants.Nominal(parameter);
        }
    }

    /// <summary>What has been repaired or interpreted so far.</summary>
    public string[] Notes => indexed.Note is { } note ? [.. notes, note] : [.. notes];

    public ControlProblem ReadProblem()
    {
        TomlNode[] dynamics = DynamicsTable.Read(root.Require("dynamics"), states);
        CostTable cost = new(root.Require("cost"), states, inputs, constants, notes);
        root.Find("setpoint")?.Allow([.. states, .. inputs]);
        string[] setpoint = Setpoint(states, constants.Formula, missing: "0");
        string[] holding = Setpoint(inputs, constants.Formula, missing: "");
        FormulaModel model = new(declarations with
        {
            Dynamics = [.. dynamics.Select(indexed.Replace)],
            StateCost = cost.StateCost(setpoint, indexed),
            Setpoint = declarations.Runtime.Length == 0 ? [] : [.. setpoint, .. holding],
        });
        return model.CreateProblem(ReadSettings(cost));
    }

    public SolverOptions ReadOptions(ControlProblem problem)
    {
        SolverOptions options = SolverTable.Read(root.Find("solver"), constants.Fixed, problem.Plant);
        if (root.Find("initial_policy")?.Allow(inputs) is not { } policy)
        {
            return options;
        }

        IEnumerable<NamedFormula> formulas = inputs.Select(name => Named(name, policy.Require(name)));
        return options with { InitialPolicy = problem.Formulas!.Policy(formulas) };
    }

    private ProblemSettings ReadSettings(CostTable cost)
    {
        Box domain = RangeTables.Domain(root.Require("domain"), states, constants);
        LimitsTable limits = new(root.Find("limits"), [.. inputs, .. states], root.Entries("definitions").Keys, constants);
        return new ProblemSettings(root.Find("name")?.Text ?? "", domain, cost.InputWeight())
        {
            CrossWeight = cost.CrossWeight(),
            Setpoint = Setpoint(states, constants.Nominal, missing: 0),
            HoldingInput = Setpoint(inputs, constants.Nominal, missing: double.NaN),
            InputLimits = limits.Bounds(inputs),
            StateLimits = limits.Bounds(states),
            FormulaLimits = [.. limits.Formulas()],
            PeriodicStates = [.. (root.Find("periodic")?.Items ?? []).Select(PeriodicState)],
            SampleTime = root.Find("sample_time") is { } time ? constants.Fixed(time) : null,
            RuntimeParameters = RangeTables.Runtime(root, constants),
            Sensors = ReadSensors(),
            Delay = root.Find("delay") is { } delay ? constants.Fixed(delay) : 0,
            RateLimits = RangeTables.RateLimits(root.Find("rate_limits"), inputs, constants),
            RateWeight = cost.RateWeight(),
        };
    }

    private Sensor[] ReadSensors()
    {
        if (root.Find("sensors") is not { } table)
        {
            return [];
        }

        if (!table.IsTable || table.Table.Count == 0)
        {
            throw table.Error("must give each measured quantity with its noise, as in sensors = { x = 0.001 }");
        }

        IEnumerable<string> formulas = table.Table.Keys.Where(key => !FormulaReader.IsName(key));
        table.Allow([.. states, .. root.Entries("definitions").Keys, .. root.Entries("uncertain").Keys, .. formulas]);
        return [.. table.Table.Select(entry => new Sensor(entry.Key, constants.Fixed(entry.Value)))];
    }

    private void CheckTopKeys()
    {
        if ((root.Find("dt") ?? root.Find("Ts")) is { } time)
        {
            throw new ProblemException(time.Key, $"Unknown key '{time.Key}'. Did you mean 'sample_time'?");
        }

        root.Allow([.. TopKeys, .. Tables]);
    }

    // In TOML, a key that is added at the end of a file lands in the last table.
    private void CheckMisplacedKeys()
    {
        const string Remedy = "move it above the first line in square brackets";
        foreach (string table in Tables)
        {
            foreach (string key in TopKeys.Except(states).Except(inputs).Where(root.Entries(table).ContainsKey))
            {
                if (table is not ("parameters" or "definitions" or "runtime" or "uncertain"))
                {
                    throw root.Entries(table)[key].Error($"is in the wrong place; {Remedy}");
                }

                if (key == "sample_time" && root.Find(key) is null)
                {
                    notes.Add($"In [{table}], sample_time is just a name. To design for a held input, {Remedy}.");
                }

                if (key == "delay" && root.Find(key) is null)
                {
                    notes.Add($"In [{table}], delay is just a name. To design for a delayed input, {Remedy}.");
                }
            }
        }
    }

    private string[] Names(string key, int most)
    {
        TomlNode list = root.Require(key);
        string[] names = [.. list.Items.Select(item => item.Text.Trim())];
        return names.Length >= 1 && names.Length <= most
            ? names
            : throw list.Error(Invariant($"has {names.Length} names, but the limit is 1 to {most}"));
    }

    private IEnumerable<NamedFormula> Formulas(string table) =>
        root.Entries(table).Select(entry => Named(entry.Key, entry.Value));

    private NamedFormula Named(string name, TomlNode formula) => new(formula.Key, name, indexed.Replace(formula));

    private T[] Setpoint<T>(string[] names, Func<TomlNode, T> read, T missing) =>
        [.. names.Select(name => root.Find("setpoint")?.Find(name) is { } node ? read(node) : missing)];

    private int PeriodicState(TomlNode name)
    {
        if (!states.Contains(name.Text))
        {
            string hint = Spelling.Hint(name.Text, states);
            throw new ProblemException(name.Key, $"{Spelling.Quote(name.Text)} in periodic is not a state.{hint}");
        }

        return Array.IndexOf(states, name.Text);
    }
}
