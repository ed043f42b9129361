using System.Globalization;
using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Cli;

/// <summary>The two ways in which the paper makes v vanish at the origin.</summary>
internal enum KernelKind
{
    Product,
    Radial,
}

/// <summary>One of the paper's four experiments, with its published settings. A reference row is a state and its optimal value.</summary>
internal sealed record Experiment(ControlProblem Problem, Kernel Kernel, StateFunction? InitialPolicy, (double[] State, double Value)[] Reference)
{
    public static readonly string[] Names = ["toy", "van-der-pol", "linear-heat", "nonlinear-heat"];

    /// <summary>The problem in a form that a controller file can hold.</summary>
    public Func<ControlProblem> AsFormulas { get; private init; } = () => Problem;

    public int MaxCenters => IsPlanar ? 200 : 2000;

    private bool IsPlanar => Problem.StateCount == 2;

    public static Experiment Create(string name, KernelKind kind)
    {
        int degree = kind == KernelKind.Product ? 2 : 0;
        if (name == "toy")
        {
            ControlProblem toy = Planar("Academic toy example", "-x1 + x2", "-(x1 + x2)/2 + x2*sin(x1)^2/2 + sin(x1)*u", 1);

            // The paper prints −1.5 sin(x1 + x2), which does not stabilize the plant. This policy gives its figures.
            return new(toy, new(KernelProfile.Gaussian, Math.Sqrt(1.7), degree), (x, u) => u[0] = -1.5 * Math.Sin(x[0]) * (x[0] + x[1]), Exact(toy, x => x[0] * x[0] / 2 + x[1] * x[1]));
        }

        if (name == "van-der-pol")
        {
            ControlProblem oscillator = Planar("Van der Pol oscillator", "x2", "-x1 + x2*(1 - x1^2) + u", 0.1);
            return new(oscillator, new(KernelProfile.Gaussian, Math.Sqrt(degree == 0 ? 1.7 : 1.1), degree), null, Tabulated("van-der-pol.csv", 2, 2));
        }

        bool nonlinear = name == "nonlinear-heat";
        HeatModel heat = new(nonlinear);
        Kernel kernel = degree == 0 ? new(KernelProfile.Gaussian, Math.Sqrt(6) * 1e-5, 0) : new(KernelProfile.Matern32, nonlinear ? 4e-8 : 5e-8, 2);
        return new(heat.Problem, kernel, (_, u) => u.Clear(), nonlinear ? Tabulated("heat-values.csv", 50, 51) : Exact(heat.Problem, x => heat.Problem.Linearize().Law.Value(x)))
        {
            AsFormulas = heat.AsFormulas,
        };
    }

    /// <summary>A square grid of about this many states in the plane, or this many random ones in more dimensions.</summary>
    public Candidates CreateCandidates(int? count) =>
        IsPlanar ? Candidates.Grid(Problem.Domain, Math.Max(2, (int)Math.Round(Math.Sqrt(count ?? 10_000)))) : Candidates.Random(Problem.Domain, count ?? 100_000);

    /// <summary>Selects the centers and iterates.</summary>
    public (CenterSelection Selection, PolicyIterationResult Result) Run(
        Candidates candidates, SelectionRule rule = SelectionRule.Fast, IProgress<SolveProgress>? progress = null, CancellationToken cancellation = default)
    {
        CenterSelection selection = GreedySelector.Select(Problem, Kernel, candidates, new() { MaxCenters = MaxCenters, Rule = rule, InitialPolicy = InitialPolicy }, progress, cancellation);
        return (selection, PolicyIteration.Run(Problem, selection, null, progress, cancellation));
    }

    /// <summary>The relative ℓ² error of a value function at the reference states.</summary>
    public double TestError(ValueFunction function)
    {
        double[] exact = [.. Reference.Select(row => row.Value)], errors = HjbSample.Under(Problem.Plant, [.. Reference.SelectMany(row => row.State)], function).Values;
        Spans.AddScaled(-1, exact, errors);
        return Spans.Rms(errors) / Spans.Rms(exact);
    }

    private static ControlProblem Planar(string title, string first, string second, double inputWeight) =>
        new FormulaModel(new(["x1", "x2"], ["u"], [], [first, second], "x1^2 + x2^2")).CreateProblem(new(title, new([-1, -1], [1, 1]), new[,] { { inputWeight } }));

    private static (double[], double)[] Exact(ControlProblem problem, Func<double[], double> value) =>
        [.. problem.Domain.Sample(200, new Random(1)).Chunk(problem.StateCount).Select(state => (state, value(state)))];

    private static (double[], double)[] Tabulated(string resource, int states, int valueColumn)
    {
        using StreamReader reader = new(typeof(Experiment).Assembly.GetManifestResourceStream(resource)!);
        return [.. reader.ReadToEnd().Split('\n', StringSplitOptions.RemoveEmptyEntries).Skip(1)
            .Select(line => Array.ConvertAll(line.Split(','), cell => double.Parse(cell, CultureInfo.InvariantCulture))).Select(row => (row[..states], row[valueColumn]))];
    }
}
