using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.ProblemFiles;
using RkhsPi.Problems;
using RkhsPi.Support;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi;

/// <summary>A problem file, read and checked. docs/problem-files.md gives the format.</summary>
public sealed class ProblemFile
{
    private const int MaxBytes = 4 << 20;

    private readonly string path;
    private readonly TomlNode root;
    private readonly string[] states, inputs;
    private readonly FormulaScope scope;

    private ProblemFile(string path, TomlNode root)
    {
        (this.path, this.root) = (path, root);
        root.Allow("name", "states", "inputs", "periodic", "parameters", "definitions", "dynamics", "setpoint", "cost", "domain", "limits", "initial_policy", "solver");
        (states, inputs) = (Names("states", ControlProblem.MaxStates), Names("inputs", ControlProblem.MaxInputs));
        NamedFormula[] parameters = Formulas("parameters");
        ModelText text = new(states, inputs, [.. parameters, .. Formulas("definitions")], [], "");
        scope = text.CreateScope();
        Array.ForEach(parameters, parameter => scope.Constant(parameter.Key, parameter.Name));
        TomlNode dynamics = root.Require("dynamics").Allow(states), cost = root.Require("cost").Allow("state", "Q", "R");
        TomlNode? setpoint = root.Find("setpoint")?.Allow([.. states, .. inputs]), policy = root.Find("initial_policy")?.Allow(inputs);
        double[] at = [.. states.Select(name => setpoint?.Find(name) is { } node ? Constant(node) : 0)];
        FormulaModel model = new(text with { Dynamics = [.. states.Select(name => dynamics.Require(name).Formula)], StateCost = StateCost(cost, at) });
        Problem = model.CreateProblem(
            root.Find("name")?.Text ?? "",
            Ranges(root.Require("domain"), states, required: true),
            Weights(cost.Require("R"), inputs.Length).ToArray(),
            at,
            [.. inputs.Select(name => setpoint?.Find(name) is { } node ? Constant(node) : double.NaN)],
            root.Find("limits") is { } limits ? Ranges(limits, inputs, required: false) : null,
            [.. (root.Find("periodic")?.Items ?? []).Select(StateIndex)]);
        Options = SolverTable.Read(root.Find("solver"), Constant, Problem.Plant) with
        {
            InitialPolicy = policy is null ? null : model.Policy(inputs.Select(name => new NamedFormula(policy.Require(name).Key, name, policy.Require(name).Formula))),
        };
    }

    /// <summary>The problem.</summary>
    public ControlProblem Problem { get; }

    /// <summary>The settings of <c>[solver]</c> and <c>[initial_policy]</c>, to pass to the solver with the problem.</summary>
    public SolverOptions Options { get; }

    /// <summary>Reads a problem file in UTF-8 or UTF-16.</summary>
    /// <exception cref="ProblemException">The file is wrong. The message gives its path, the line and the cause.</exception>
    /// <exception cref="IOException">The file cannot be read.</exception>
    public static ProblemFile Load(string path)
    {
        ArgumentException.ThrowIfNullOrEmpty(path);
        return Read(path, () => TextFile.Read(path, MaxBytes));
    }

    /// <summary>Reads the text of a problem file.</summary>
    /// <exception cref="ProblemException">The text is wrong. The message gives the line and the cause.</exception>
    public static ProblemFile Parse(string text)
    {
        ArgumentNullException.ThrowIfNull(text);
        return Read("<text>", () => TextFile.Normalize(text));
    }

    /// <summary>Gives the file and line to a fault that shows only when the problem is solved.</summary>
    internal ProblemException Locate(ProblemException fault) => Locate(path, root, fault);

    private static ProblemFile Read(string path, Func<string> readText)
    {
        TomlNode? root = null;
        try
        {
            root = TomlNode.Parse(readText());
            return new(path, root);
        }
        catch (InvalidDataException fault)
        {
            throw Locate(path, root, new ProblemException("", fault.Message));
        }
        catch (ProblemException fault)
        {
            throw Locate(path, root, fault);
        }
    }

    private static ProblemException Locate(string path, TomlNode? root, ProblemException fault)
    {
        int line = fault.Line > 0 || root is null ? fault.Line : LineOf(root, fault.Key);
        return new(fault.Key, Spelling.Located(path, line, fault.Message)) { Line = line };
    }

    private static int LineOf(TomlNode root, string key)
    {
        if (key.Length == 0)
        {
            return 1;
        }

        // The checks of the problem know the state cost only as a whole.
        if (key == "cost")
        {
            key = root.LineOf("cost.Q") > root.LineOf("cost") ? "cost.Q" : "cost.state";
        }

        // A fault in a part that the file leaves out, such as the default set-point, points at the dynamics.
        int line = root.LineOf(key);
        return line > 0 ? line : root.LineOf("dynamics");
    }

    private string[] Names(string key, int most)
    {
        TomlNode list = root.Require(key);
        return list.Items.Length >= 1 && list.Items.Length <= most ? [.. list.Items.Select(item => item.Text.Trim())]
            : throw list.Error(Invariant($"has {list.Items.Length} names, but the limit is 1 to {most}"));
    }

    private NamedFormula[] Formulas(string table) => [.. root.Find(table)?.Table.Select(entry => new NamedFormula(entry.Value.Key, entry.Key, entry.Value.Formula)) ?? []];

    private double Constant(TomlNode node) => node.Number is double number && double.IsFinite(number) ? number : scope.Constant(node.Key, node.Formula);

    private int StateIndex(TomlNode name) => Array.IndexOf(states, name.Text) is int index and >= 0 ? index
        : throw new ProblemException(name.Key, $"{Spelling.Quote(name.Text)} in periodic is not a state.{Spelling.Hint(name.Text, states)}");

    private Box Ranges(TomlNode table, string[] names, bool required)
    {
        table.Allow(names);
        (double Low, double High)[] ranges = [.. names.Select(name =>
        {
            if ((required ? table.Require(name) : table.Find(name)) is not { } range)
            {
                return (double.NegativeInfinity, double.PositiveInfinity);
            }

            double[] ends = [.. (range.IsArray ? range.Items : throw range.Error("must be [low, high]")).Select(end => !required && end.Number is double number && double.IsInfinity(number) ? number : Constant(end))];
            return ends.Length != 2 ? throw range.Error(Invariant($"must be [low, high], but has {ends.Length} entries"))
                : ends[0] < ends[1] ? (ends[0], ends[1]) : throw range.Error(Invariant($"must be [low, high], but {ends[0]} is not below {ends[1]}"));
        })];
        return new([.. ranges.Select(range => range.Low)], [.. ranges.Select(range => range.High)]);
    }

    // A number, a diagonal or a matrix.
    private Matrix Weights(TomlNode node, int size)
    {
        if (!node.IsArray)
        {
            return Matrix.Build.DenseIdentity(size) * Constant(node);
        }

        bool full = node.Items.Any(row => row.IsArray);
        return node.Items.Length != size || (full && node.Items.Any(row => !row.IsArray || row.Items.Length != size))
            ? throw node.Error(Invariant($"must be a number, a list of {size} numbers, or {size} lists of {size}"))
            : Matrix.Build.Dense(size, size, (i, j) => full ? Constant(node.Items[i].Items[j]) : i == j ? Constant(node.Items[i]) : 0);
    }

    private string StateCost(TomlNode cost, double[] setpoint)
    {
        if ((cost.Find("state") is null) == (cost.Find("Q") is null))
        {
            throw cost.Error("needs either 'state' or 'Q', and not both");
        }

        if (cost.Find("Q") is not { } node)
        {
            return cost.Require("state").Formula;
        }

        Matrix q = Weights(node, states.Length);
        Matrix unit = q.MapIndexed((i, j, entry) => entry == 0 ? 0 : entry / Math.Sqrt(Math.Abs(q[i, i])) / Math.Sqrt(Math.Abs(q[j, j])));
        bool finite = unit.ForAll(double.IsFinite);
        if (finite ? (unit - unit.Transpose()).FrobeniusNorm() > 1e-12 : !q.IsSymmetric())
        {
            throw node.Error("must be symmetric");
        }

        if (!finite || Riccati.SymmetricEigenvalues(unit).Min() < -1e-12)
        {
            throw node.Error("must be positive semidefinite, but it makes the cost negative at some states");
        }

        string Offset(int i) => setpoint[i] == 0 ? states[i] : Invariant($"({states[i]} - {setpoint[i]:R})");
        return string.Join(" + ", q.EnumerateIndexed().Where(entry => entry.Item1 <= entry.Item2 && entry.Item3 != 0)
            .Select(entry => Invariant($"{(entry.Item1 == entry.Item2 ? 1 : 2) * entry.Item3:R}*{Offset(entry.Item1)}*{Offset(entry.Item2)}")).DefaultIfEmpty("0"));
    }
}
