using System.Globalization;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Verification;

namespace RkhsPi.Cli;

/// <summary>The two ways in which the paper makes v vanish at the origin.</summary>
internal enum KernelKind
{
    Product,
    Radial,
}

/// <summary>One of the paper's four experiments, with its published settings.</summary>
internal sealed record Experiment
{
    public static readonly string[] Names = ["toy", "van-der-pol", "linear-heat", "nonlinear-heat"];

    private const int ExactStates = 200;

    private readonly Lazy<(double[] State, double Value)[]> reference;

    private Experiment(ControlProblem problem, Kernel kernel, Func<(double[], double)[]> reference)
    {
        Problem = problem;
        Kernel = kernel;
        AsFormulas = () => problem;
        this.reference = new(reference);
    }

    public ControlProblem Problem { get; }

    public Kernel Kernel { get; }

    /// <summary>Null for LQR.</summary>
    public StateFunction? InitialPolicy { get; init; }

    /// <summary>States and their optimal values.</summary>
    public (double[] State, double Value)[] Reference => reference.Value;

    /// <summary>The problem in a form that a controller file can hold.</summary>
    public Func<ControlProblem> AsFormulas { get; private init; }

    public int MaxCenters => IsPlanar ? 200 : 2000;

    private bool IsPlanar => Problem.StateCount == 2;

    public static Experiment Create(string name, KernelKind kind) => name switch
    {
        "toy" => Toy(KernelOf(name, kind)),
        "van-der-pol" => VanDerPol(KernelOf(name, kind)),
        _ => Heat(KernelOf(name, kind), nonlinear: name == "nonlinear-heat"),
    };

    public static Kernel KernelOf(string name, KernelKind kind) => (name, kind) switch
    {
        ("toy", KernelKind.Product) => new(KernelProfile.Gaussian, Math.Sqrt(1.7), 2),
        ("van-der-pol", KernelKind.Product) => new(KernelProfile.Gaussian, Math.Sqrt(1.1), 2),
        ("linear-heat", KernelKind.Product) => new(KernelProfile.Matern32, 5e-8, 2),
        ("nonlinear-heat", KernelKind.Product) => new(KernelProfile.Matern32, 4e-8, 2),
        ("toy" or "van-der-pol", _) => new(KernelProfile.Gaussian, Math.Sqrt(1.7), 0),
        _ => new(KernelProfile.Gaussian, Math.Sqrt(6) * 1e-5, 0),
    };

    /// <summary>
    /// A square grid of about this many states in the plane, or this many random ones in more dimensions.
    /// </summary>
    public Candidates CreateCandidates(int? count)
    {
        if (!IsPlanar)
        {
            return Candidates.Random(Problem.Domain, count ?? 100_000);
        }

        int perAxis = (int)Math.Round(Math.Sqrt(count ?? 10_000));
        return Candidates.Grid(Problem.Domain, Math.Max(2, perAxis));
    }

    /// <summary>Selects the centers and iterates.</summary>
    public (CenterSelection Selection, PolicyIterationResult Result) Run(
        Candidates candidates,
        SelectionRule rule = SelectionRule.Fast,
        IProgress<SolveProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        SelectionOptions options = new() { MaxCenters = MaxCenters, Rule = rule, InitialPolicy = InitialPolicy };
        CenterSelection selection = GreedySelector.Select(Problem, Kernel, candidates, options, progress, cancellation);
        return (selection, PolicyIteration.Run(Problem, selection, null, progress, cancellation));
    }

    /// <summary>The relative ℓ² error of a value function at the reference states.</summary>
    public double TestError(ValueFunction function)
    {
        List<double> states = [];
        double[] exact = new double[Reference.Length];
        for (int k = 0; k < exact.Length; k++)
        {
            states.AddRange(Reference[k].State);
            exact[k] = Reference[k].Value;
        }

        double[] errors = HjbSample.Under(Problem.Plant, [.. states], function).Values;
        Spans.AddScaled(-1, exact, errors);
        return Spans.Rms(errors) / Spans.Rms(exact);
    }

    private static Experiment Toy(Kernel kernel)
    {
        string[] dynamics = ["-x1 + x2", "-(x1 + x2)/2 + x2*sin(x1)^2/2 + sin(x1)*u"];
        ControlProblem problem = Planar("Academic toy example", dynamics, inputWeight: 1);
        return new(problem, kernel, () => Exact(problem, x => x[0] * x[0] / 2 + x[1] * x[1]))
        {
            // The paper prints −1.5 sin(x1 + x2), which does not stabilize the plant. This policy gives its figures.
            InitialPolicy = (x, u) => u[0] = -1.5 * Math.Sin(x[0]) * (x[0] + x[1]),
        };
    }

    private static Experiment VanDerPol(Kernel kernel)
    {
        ControlProblem problem = Planar("Van der Pol oscillator", ["x2", "-x1 + x2*(1 - x1^2) + u"], inputWeight: 0.1);
        return new(problem, kernel, () => Tabulated("van-der-pol.csv", states: 2, valueColumn: 2));
    }

    private static Experiment Heat(Kernel kernel, bool nonlinear)
    {
        HeatModel model = new(nonlinear);
        ControlProblem problem = model.Problem;
        (double[], double)[] Reference() => nonlinear
            ? Tabulated("heat-values.csv", states: 50, valueColumn: 51)
            : Exact(problem, x => problem.Linearize().Law.Value(x));
        return new(problem, kernel, Reference) { InitialPolicy = (_, u) => u.Clear(), AsFormulas = model.AsFormulas };
    }

    private static ControlProblem Planar(string title, string[] dynamics, double inputWeight)
    {
        FormulaModel model = new(new ModelText(["x1", "x2"], ["u"], [], dynamics, "x1^2 + x2^2"));
        return model.CreateProblem(new ProblemSettings(title, new Box([-1, -1], [1, 1]), new[,] { { inputWeight } }));
    }

    private static (double[], double)[] Exact(ControlProblem problem, Func<double[], double> value)
    {
        double[] states = problem.Domain.Sample(ExactStates, new Random(1));
        return [.. states.Chunk(problem.StateCount).Select(state => (state, value(state)))];
    }

    // Reads an embedded table with one header line, whose first columns are the state.
    private static (double[], double)[] Tabulated(string resource, int states, int valueColumn)
    {
        using StreamReader reader = new(typeof(Experiment).Assembly.GetManifestResourceStream(resource)!);
        string[] lines = reader.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries)[1..];
        var rows = new (double[], double)[lines.Length];
        for (int k = 0; k < rows.Length; k++)
        {
            double[] cells =
                Array.ConvertAll(lines[k].Split(','), cell => double.Parse(cell, CultureInfo.InvariantCulture));
            rows[k] = (cells[..states], cells[valueColumn]);
        }

        return rows;
    }
}
