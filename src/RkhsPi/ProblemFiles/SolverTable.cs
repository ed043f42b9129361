using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>The [solver] table of a problem file.</summary>
internal static class SolverTable
{
    // What a timer can count: from a millisecond to some weeks.
    private const double ShortestTimeLimit = 0.001;
    private const double LongestTimeLimit = 2_000_000;

    private static readonly string[] Keys =
    [
        "kernel", "degree", "gamma", "scale", "shape_rule", "tolerance", "max_centers", "bounds", "enforce_bounds",
        "quadratic_part", "follow_trajectories", "acceptable_residual", "seed", "method", "acceptable_loss",
        "time_limit",
    ];

    public static SolverOptions Read(TomlNode? table, Func<TomlNode, double> constant, Plant plant)
    {
        SolverOptions options = new();
        foreach ((string key, TomlNode node) in table?.Allow(Keys).Table ?? [])
        {
            options = key switch
            {
                "method" => options with { Method = Choice<SolverMethod>(node.Key, node.Text) },
                "time_limit" => options with { TimeLimit = TimeLimit(node.Key, constant(node)) },
                "acceptable_loss" => options with { AcceptableLoss = constant(node) },
                "kernel" => options with { Profile = Choice<KernelProfile>(node.Key, node.Text) },
                "degree" => options with { Degree = Whole(node, constant) },
                "gamma" => options with { Gamma = constant(node) },
                "scale" => options with { StateScale = [.. node.Items.Select(constant)] },
                "shape_rule" => options with { ShapeRule = Choice<ShapeRule>(node.Key, node.Text) },
                "tolerance" => options with { Tolerance = constant(node) },
                "max_centers" => options with { MaxCenters = Whole(node, constant) },
                "bounds" => options with { Bounds = Choice<ValueBounds>(node.Key, node.Text) },
                "enforce_bounds" => options with { EnforceBounds = node.Flag },
                "quadratic_part" => options with { QuadraticPart = node.Flag },
                "follow_trajectories" => options with { FollowTrajectories = node.Flag },
                "acceptable_residual" => options with { AcceptableResidual = constant(node) },
                _ => options with { Seed = Whole(node, constant) },
            };

            // Checking after each key gives a fault the line of the key that brought it in.
            try
            {
                options.Check(plant);
            }
            catch (ArgumentException exception)
            {
                throw new ProblemException(node.Key, Spelling.Cause(exception));
            }
        }

        return options;
    }

    /// <summary>A time limit from its seconds. The key names it in an error.</summary>
    public static TimeSpan TimeLimit(string key, double seconds) => seconds is >= ShortestTimeLimit and <= LongestTimeLimit
        ? TimeSpan.FromSeconds(seconds)
        : throw new ProblemException(
            key, Invariant($"{key} must be from {ShortestTimeLimit} to {LongestTimeLimit} seconds, but is {seconds}."));

    /// <summary>A choice from its name. Case and punctuation do not matter, so "Matern 5/2" names matern52.</summary>
    public static T Choice<T>(string key, string name)
        where T : struct, Enum
    {
        string letters = string.Concat(name.Replace('é', 'e').Where(char.IsLetterOrDigit));
        foreach (T choice in Enum.GetValues<T>())
        {
            if (choice.ToString().Equals(letters, StringComparison.OrdinalIgnoreCase))
            {
                return choice;
            }
        }

        string hint = Spelling.Hint(name, Enum.GetValues<T>().Select(choice => Spelling.Name(choice)));
        throw new ProblemException(key, $"Unknown choice {Spelling.Quote(name)} for {key}.{hint}");
    }

    private static int Whole(TomlNode node, Func<TomlNode, double> constant)
    {
        double number = constant(node);
        return double.IsInteger(number) && Math.Abs(number) <= int.MaxValue
            ? (int)number
            : throw node.Error(Invariant($"must be a whole number of at most {int.MaxValue}"));
    }
}
