using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>Turns the tables of a problem file into a problem and its options.</summary>
internal sealed class ProblemReader
{
    private static readonly string[] TopKeys = ["name", "states", "inputs", "periodic", "sample_time", "delay", "free"];

    private static readonly string[] Tables =
    [
        "parameters", "runtime", "definitions", "dynamics", "setpoint", "cost", "domain", "limits", "initial_policy",
        "solver", "sensors", "uncertain", "rate_limits", "next", "state_space", "equations",
    ];

    private static readonly string[] TablesThatUseStates = ["definitions", "dynamics", "next", "equations", "cost", "initial_policy"];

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
            otherNames: root.Entries("parameters").Keys.Concat(DefinedNames),
            formulas: TablesThatUseStates.SelectMany(table => root.Entries(table).Values).Select(node => node.Typed));
        declarations = new ModelText(states, inputs, [.. Formulas("parameters"), .. Formulas("definitions")], [], "")
        {
            Runtime = RangeTables.RuntimeNames(root),
        };
        constants = new Constants(EquationsTable.Declared(root.Find("equations"), declarations));

        // Unlike a definition, a parameter must be a finite number, whether it is used or not.
        foreach (TomlNode parameter in root.Entries("parameters").Values)
        {
            _ = constants.Nominal(parameter);
        }
    }

    /// <summary>What has been repaired or interpreted so far.</summary>
    public string[] Notes => indexed.Note is { } note ? [.. notes, note] : [.. notes];

    // The names that formulas may use besides the states, the inputs and the parameters.
    private string[] DefinedNames => [.. root.Entries("definitions").Keys, .. root.Entries("equations").Keys];

    public ControlProblem ReadProblem()
    {
        (string[] dynamics, bool isMap) = ReadDynamics();
        CostTable cost = new(root.Require("cost"), states, inputs, constants, notes);
        SetpointTable setpoint = new(root, states, inputs, constants, notes);
        Func<string[], string> stateCost = cost.StateCost(indexed);
        ProblemSettings settings = ReadSettings(cost);
        ModelText text =
            WithEquationsSolved(settings, setpoint.Given) with { Dynamics = dynamics, Map = isMap ? Timing(settings) : null };
        ControlProblem Create(SetpointEntries entries)
        {
            FormulaModel model = new(text with
            {
                Definitions = [.. text.Definitions, .. entries.Definitions],
                StateCost = stateCost(entries.Formulas),
                Setpoint = text.Runtime.Length == 0 ? [] : entries.Formulas,
            });
            int n = states.Length;
            return model.CreateProblem(settings with { Setpoint = entries.Values[..n], HoldingInput = entries.Values[n..] });
        }

        return setpoint.Settle(Create);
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

    private static MapTiming Timing(ProblemSettings settings) => settings.SampleTime is double period
        ? new(period, settings.PeriodicStates)
        : throw new ProblemException("next", "A discrete model needs sample_time. If it has no unit of time, write 1.");

    private (string[] Formulas, bool IsMap) ReadDynamics()
    {
        TomlNode[] given = [.. ((string[])["dynamics", "next", "state_space"]).Select(root.Find).OfType<TomlNode>()];
        if (given is [TomlNode first, TomlNode second, ..])
        {
            throw second.Error($"and {first.Key} both give the plant. Keep one of them");
        }

        if (given is [{ Key: "state_space" }])
        {
            StateSpaceTable matrices = new(given[0]);
            return (matrices.Formulas(states, inputs, constants), matrices.IsDiscrete);
        }

        TomlNode table = given.FirstOrDefault() ?? root.Require("dynamics");
        return ([.. DynamicsTable.Read(table, states).Select(FormulaOf)], table.Key == "next");
    }

    private ModelText WithEquationsSolved(ProblemSettings settings, SetpointEntries setpoint)
    {
        if (root.Entries("equations").Count == 0)
        {
            return declarations;
        }

        double Guess(string name) => root.Find("setpoint")?.Find(name) is { } entry ? constants.Nominal(entry) : 0;
        EquationsTable equations = new(root.Require("equations"), declarations, FormulaOf);
        return equations.Solve(settings, setpoint.Values, [.. root.Entries("equations").Keys.Select(Guess)]);
    }

    private ProblemSettings ReadSettings(CostTable cost)
    {
        Box domain = RangeTables.Domain(root.Require("domain"), states, constants);
        Array.ForEach(inputs, name => Unsupported.CheckLimitOfInput(root.Find("limits")?.Find(name)));
        LimitsTable limits = new(root.Find("limits"), [.. inputs, .. states], DefinedNames, constants);
        return new ProblemSettings(root.Find("name")?.Text ?? "", domain, cost.InputWeight())
        {
            CrossWeight = cost.CrossWeight(),
            InputLimits = limits.Bounds(inputs),
            StateLimits = limits.Bounds(states),
            FormulaLimits = [.. limits.Formulas()],
            PeriodicStates = StateList.Read(root.Find("periodic"), states),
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
        table.Allow([.. states, .. DefinedNames, .. root.Entries("uncertain").Keys, .. formulas]);
        return [.. table.Table.Select(entry => new Sensor(entry.Key, constants.Fixed(entry.Value)))];
    }

    private void CheckTopKeys()
    {
        if ((root.Find("dt") ?? root.Find("Ts")) is { } time)
        {
            throw new ProblemException(time.Key, $"Unknown key '{time.Key}'. Did you mean 'sample_time'?");
        }

        Unsupported.CheckKeys(root);
        root.Allow([.. TopKeys, .. Tables]);
    }

    // In TOML, a key that is added at the end of a file lands in the last table.
    private void CheckMisplacedKeys()
    {
        const string Remedy = "move it above the first line in square brackets";
        string[] keys = [.. TopKeys.Except([.. states, .. inputs, .. root.Entries("equations").Keys])];
        foreach (string table in Tables.Where(name => root.Find(name) is { IsTable: true }))
        {
            foreach (string key in keys.Where(root.Entries(table).ContainsKey))
            {
                if (table is "limits" or "sensors" && DefinedNames.Contains(key))
                {
                    continue;
                }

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

    private NamedFormula Named(string name, TomlNode formula) => new(formula.Key, name, FormulaOf(formula));

    private string FormulaOf(TomlNode node) =>
        root.Find("next") is null ? indexed.Replace(node) : DynamicsTable.WithoutSampleIndex(indexed.Replace(node), [.. states, .. inputs]);
}
