using RkhsPi.ProblemFiles;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>A problem file, read and checked. docs/problem-files.md gives the format.</summary>
public sealed class ProblemFile
{
    private const int MaxBytes = 4 << 20;

    private readonly string path;
    private readonly TomlNode root;

    private ProblemFile(string path, TomlNode root)
    {
        this.path = path;
        this.root = root;
        ProblemReader reader = new(root);
        Problem = reader.ReadProblem();
        Options = reader.ReadOptions(Problem);
        Notes = reader.Notes;
    }

    /// <summary>The problem.</summary>
    public ControlProblem Problem { get; }

    /// <summary>
    /// The settings of <c>[solver]</c> and <c>[initial_policy]</c>, to pass to the solver with the problem.
    /// </summary>
    public SolverOptions Options { get; }

    /// <summary>
    /// What was repaired or interpreted in reading, such as a Q that rounding made indefinite. Show these to the user.
    /// </summary>
    public IReadOnlyList<string> Notes { get; }

    /// <summary>Reads a problem file in UTF-8 or UTF-16.</summary>
    /// <exception cref="ProblemException">
    /// The file is wrong. The message gives its path, the line and the cause.
    /// </exception>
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
            root = TomlTree.Parse(readText());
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

        // The checks of the problem know every kind of model as its dynamics.
        if (key.Split('.')[0] is "dynamics" or "next" && root.Find("state_space") is { } matrices)
        {
            return matrices.Line;
        }

        // The key of a state's dynamics may be spelled as a derivative.
        if (key.Split('.') is ["dynamics" or "next", string state] && DynamicsTable.LineOf(root, state) is int spelled)
        {
            return spelled;
        }

        // A fault in a part that the file leaves out, such as the default set-point, points at the dynamics.
        int line = root.LineOf(key);
        return line > 0 ? line : ((string[])["dynamics", "next", "state_space"]).Max(root.LineOf);
    }
}
