using RkhsPi.Feedback;
using RkhsPi.Kernels;
using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Tests;

/// <summary>Controllers that take every path of the C runtime. Random tables do that as well as solved ones.</summary>
internal static class Specimens
{
    /// <summary>Every function in g, an angle, a cross term and a full R with limits. g is NaN beyond y = 1.1.</summary>
    public const string EveryFunction = """
        states = ["x", "y"]
        inputs = ["u", "w"]
        periodic = ["x"]
        cost = { Q = 1, R = [[0.5, 0.4], [0.4, 0.5]], N = [[0.1, 0.05], [-0.02, 0.08]] }
        domain = { x = [-1, 1], y = [-1, 1] }
        limits = { u = [-0.3, 0.7], w = [-0.9, inf] }

        [definitions]
        first = "2 + sin(x)*tan(y/9) + asin(y/9) - acos(y/9)/9 + atan2(y, 2)/(2 + cos(x))"
        second = "sqrt(3 - y) + log(5 + y)*exp(-abs(y - 3)) + sinh(y)/cosh(y)*tanh(y)*atan(y)/9 + (2 + cos(x))^(y/9)"

        [dynamics]
        x = "y - sin(x) + u*first/2 + w*min(sqrt(1.1 - y), 5)*y*max(x, -5)/9"
        y = "-y + w*second/3"
        """;

    /// <summary>
    /// State limits, an input that is not affine, a sample time, and parameters that move the set-point.
    /// </summary>
    public const string EveryFeature = """
        states = ["theta", "omega", "x"]
        inputs = ["u", "w"]
        periodic = ["theta"]
        sample_time = 0.02
        parameters = { target = 0.25, load = 1 }
        runtime = { target = [-0.5, 0.75], load = [0.5, 2] }
        dynamics = { theta = "omega", omega = "3*tanh(u) - load*sin(theta)", x = "w - x/load + target" }
        setpoint = { theta = "target" }
        cost = { Q = 1, R = 0.5 }
        domain = { theta = [-1, 1.5], omega = [-2, 2], x = [-1, 1] }
        limits = { u = [-1.1, 0.9], w = [-inf, 2], omega = [-2.2, inf] }
        """;

    /// <summary>A wrapped sensor, one of a formula, both kinds of parameter, a delay of 2.5 samples, and limits of each kind.</summary>
    public const string EveryMachineKey = """
        states = ["theta", "omega", "h"]
        inputs = ["u", "w"]
        periodic = ["theta"]
        sample_time = 0.02
        delay = 0.05
        parameters = { target = 0.25, load = 0.5 }
        runtime = { target = [-0.5, 0.5] }
        uncertain = { load = [0.2, 1] }
        sensors = { theta = 1e-3, "h^2" = 2e-3 }
        dynamics = { theta = "omega", omega = "3*tanh(u) - sin(theta) - load", h = "w - sqrt(h)" }
        setpoint = { theta = "target", h = 1 }
        cost = { Q = 1, R = 0.5, rate = [0.01, 0] }
        domain = { theta = [-1, 1], omega = [-1, 1], h = [0.1, 2] }
        limits = { u = [-1.5, 1.5], w = [0, 3], omega = [-1.5, 1.5] }
        rate_limits = { u = [-8, 8] }
        """;

    // The trained region reaches this many half-widths beyond the domain.
    private const double Margin = 0.05;

    public static Controller RandomValueLaw(string problem, KernelProfile profile = KernelProfile.Matern52, int degree = 3)
    {
        const int Centers = 45;
        Plant plant = Examples.Parse(problem).Plant;
        Random random = new(1);
        double[] Small(int count) => [.. random.Numbers(count).Select(number => number / Centers)];

        FunctionalTable terms = new(plant.N, random.Numbers(Centers * plant.N), Small(Centers * plant.N), Small(Centers));
        KernelExpansion expansion = new(new Kernel(profile, 0.75, degree), terms);
        ValueFunction function = new(plant.HalfWidths, plant.Linear.Law.Riccati, expansion);
        TrainedRegion region = TrainedRegion.Around(plant, [], Margin) with { SquaredReach = 0.15 };
        return new Controller(plant, function, plant.Linear.Law, region);
    }

    public static Controller RandomPolicy(ControlProblem problem, int centers = 45)
    {
        const int GainDegree = 2;
        Plant plant = problem.Plant;
        Features features = new(plant);
        Random random = new(2);
        FittedPart Part(int outputs, double size)
        {
            double[] Sized(int count) => [.. random.Numbers(count).Select(number => size * number)];
            return new FittedPart(Sized(outputs), Sized(outputs * features.Count), Sized(outputs * centers));
        }

        int[] parameters = [.. Enumerable.Range(0, plant.Parameters.Length)];
        int gainTerms = 1 + GainSchedule.TermsOf(parameters, GainDegree).Length;
        PolicyTables tables = new(
            Gate: DominantDiagonal(features.OfState),
            Gains: new GainSchedule(parameters, GainDegree, random.Numbers(gainTerms * plant.M * plant.N)),
            Metric: random.Numbers(features.Count * features.Count),
            Centers: random.Numbers(centers * features.Count),
            SquaredWidths: [.. random.Numbers(centers).Select(number => 1.5 + number)],
            Input: Part(plant.M, size: 1),
            Value: Part(1, size: 0.2),
            ValueUnit: 3)
        {
            Barriers = plant.Limits.Any ? Barriers(plant, random) : [],
        };
        return new Controller(plant, tables, plant.Linear.Law, TrainedRegion.Around(plant, [], Margin));
    }

    /// <summary>LQR with a limit filter, which it needs often.</summary>
    public static Controller FilteredLqr(ControlProblem problem) => LawBuilder.Lqr(new BatchedPlant(problem.Plant));

    /// <summary>LQR in a chain, with nothing tuned. Each sample adds the given variance, in squared half-widths.</summary>
    public static Controller ChainedLqr(ControlProblem problem, double variance = 1e-6)
    {
        Plant plant = problem.Plant;
        double[] reserves = [.. plant.Limits.Distances.Select(distance => 0.03 * distance)];
        LawDesign design = new(reserves, new BatchedPlant(plant).Scales.InputSizes);
        StepRule rule = plant.IsMap ? new(1, 1) : new(4, 2);
        double[] band = [.. plant.HalfWidths.Select(width => 0.02 * width)];
        ChainTables tables = new(design, rule, new ProcessNoise(variance, variance), band);
        return new Controller(new Chain(new EstimatorModel(plant), FilteredLqr(LawProblem.Of(plant, design)), tables));
    }

    /// <summary>A value law or a policy law that uses all that its kind can.</summary>
    public static Controller Of(SolverMethod method) =>
        method == SolverMethod.Value ? RandomValueLaw(EveryFunction) : RandomPolicy(Examples.Parse(EveryFeature));

    /// <summary>Integrators that all inputs drive, with a full R and limits.</summary>
    public static string Integrators(int states, int inputs)
    {
        string[] x = [.. Enumerable.Range(0, states).Select(i => Invariant($"x{i}"))];
        string[] u = [.. Enumerable.Range(0, inputs).Select(j => Invariant($"u{j}"))];
        string RowOfR(int row) => $"[{string.Join(", ", u.Select((_, column) => row == column ? "1" : "0.01"))}]";
        string[] lines =
        [
            $"states = ['{string.Join("', '", x)}']",
            $"inputs = ['{string.Join("', '", u)}']",
            $"cost = {{ Q = 1, R = [{string.Join(", ", u.Select((_, row) => RowOfR(row)))}] }}",
            .. x.Select((state, i) => $"dynamics.{state} = '-{state} + {u[i % inputs]} + {u[^(1 + i % inputs)]}/2'"),
            .. x.Select(state => $"domain.{state} = [-1, 1]"),
            .. u.Select(input => $"limits.{input} = [-0.2, 0.2]"),
        ];
        return string.Join('\n', lines);
    }

    // They act only away from the set-points, and far out they ask for more than an input's limits allow.
    private static InputBarrier[] Barriers(Plant plant, Random random) =>
    [
        new(plant.M - 1, IsUpper: true, Constant: 1.5, random.Numbers(plant.N)),
        new(0, IsUpper: false, Constant: -1.7, random.Numbers(plant.N)),
    ];

    private static double[] DominantDiagonal(int size) =>
        [.. Enumerable.Range(0, size * size).Select(k => k % (size + 1) == 0 ? 1 : 0.5 / size)];
}
