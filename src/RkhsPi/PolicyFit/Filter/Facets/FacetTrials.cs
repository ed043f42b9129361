using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>Runs a law on a linear plant, behind facets that may change from one run to the next.</summary>
/// <param name="linear">The plant.</param>
/// <param name="limits">The facets that are its limits themselves.</param>
/// <param name="inputs">The set of its inputs.</param>
/// <param name="mostSteps">How many look-ahead times a run lasts at most.</param>
internal sealed class FacetTrials(LinearLimits linear, Facet[] limits, FacetProjection inputs, int mostSteps)
{
    // A run that slips is followed until the facets foretell this much more excess, which shows more of the conflict.
    private const double FollowedExcess = 0.024;

    // coarseness = 1 + excess / CoarseningExcess
    private const double CoarseningExcess = 0.03;

    private const int Bisections = 10;

    // In half-widths of the domain.
    private const double NearSetpoint = 0.05;

    // A step takes about as long as so many multiplications, besides those by the facets and the model.
    private const int StepEffort = 1000;

    private readonly double[] next = linear.Next.ToRowMajorArray();

    /// <summary>In multiplications.</summary>
    public long Effort { get; private set; }

    /// <summary>By what factor the facets may be less exact at a level. Far beyond a limit, it does not matter just how far.</summary>
    public static double Coarseness(double level) => 1 + Math.Max(level - 1, 0) / CoarseningExcess;

    /// <summary>Whether some input holds the facets to a level at a start.</summary>
    public bool Allows(FilterModel filter, Start start, double level) =>
        inputs.Project(filter, [.. start.Numbers, .. start.Plant.Law.Holding]) <= level;

    /// <summary>The furthest start on the way from the set-point to another at which the facets can be held to a level.</summary>
    public Start OnEdge(FilterModel filter, Start far, double level)
    {
        if (Allows(filter, far, level))
        {
            return far;
        }

        (double inside, double outside) = (0, 1);
        for (int k = 0; k < Bisections; k++)
        {
            double middle = (inside + outside) / 2;
            (inside, outside) = Allows(filter, far.Scaled(middle), level) ? (middle, outside) : (inside, middle);
        }

        return far.Scaled(inside);
    }

    /// <summary>
    /// The states, parameters and inputs at each step of a run, if a limit slips so much further than the facets foretold at its
    /// start. Else it is empty.
    /// </summary>
    public List<double[]> SlippingRun(FilterModel filter, ControlLaw law, Start start, double slip)
    {
        List<double[]> path = [];
        double[] variables = [.. start.Numbers, .. start.Plant.Law.Holding, 1];
        double[] state = [.. start.State];
        double first = 0;
        bool hasSlipped = false;
        while (path.Count < mostSteps)
        {
            state.CopyTo(variables, 0);
            law.Input(start.Plant, state, filter.InputIn(variables));
            double level = inputs.Project(filter, variables);
            first = path.Count == 0 ? level : first;
            path.Add(variables[..^1]);
            Effort += StepEffort + (filter.Tables.Facets.Count + state.Length) * variables.Length;

            hasSlipped |= AnyLimitAbove(first, slip * Coarseness(first), variables);
            bool isHome = IsNearSetpoint(start.Plant, state) && !filter.Tables.Facets.IsNear(variables);
            if (isHome || (hasSlipped && level > Math.Max(first, 1) + FollowedExcess * Coarseness(first)))
            {
                break;
            }

            for (int i = 0; i < state.Length; i++)
            {
                state[i] = Small.Dot(variables, next.AsSpan(i * variables.Length));
            }
        }

        return hasSlipped ? path : [];
    }

    private static bool IsNearSetpoint(Plant plant, double[] state)
    {
        bool isNear = true;
        for (int i = 0; i < state.Length; i++)
        {
            isNear &= Math.Abs(state[i] - plant.Setpoint[i]) < NearSetpoint * plant.HalfWidths[i];
        }

        return isNear;
    }

    private bool AnyLimitAbove(double level, double slip, double[] variables)
    {
        bool isAbove = false;
        foreach (Facet limit in limits)
        {
            isAbove |= limit.Above(level, variables) > slip;
        }

        return isAbove;
    }
}
