using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Iteration;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Recovery;
using RkhsPi.Support;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>Centers chosen with one kernel and scale, and the fit at them.</summary>
/// <param name="Function">The fit.</param>
/// <param name="Centers">The centers, as states.</param>
/// <param name="History">The residual at each center just before it was chosen.</param>
/// <param name="Score">The residual that is left. Less is better.</param>
internal sealed record KernelTrial(ValueFunction Function, double[] Centers, IReadOnlyList<double> History, double Score)
{
    public Kernel Kernel => Function.Expansion.Kernel;

    public double[] Scale => Function.Scale;

    public int CenterCount => History.Count;
}

/// <summary>
/// Tries kernels on the cost of one policy. A trial selects centers greedily and refits their weights by least squares.
/// That is one Newton step on the HJB equation, so its residual predicts that of a whole policy iteration.
/// </summary>
internal sealed class KernelTrials
{
    // The refit's equations, beyond those of the centers. It is only to rank kernels, so it takes fewer than polishing.
    private const int RefitStatesPerCenter = 2;
    private const int ExtraRefitStates = 300;

    private readonly SynthesisContext context;
    private readonly HjbSample candidates;
    private readonly HjbSample checks;
    private readonly double[]? quadratic;
    private double[] scaleOfEquations;
    private GreedyCandidates candidateEquations;
    private GreedyCandidates checkEquations;

    /// <summary>The candidates must be in random order, since the refit takes the first ones.</summary>
    public KernelTrials(SynthesisContext context, HjbSample candidates, HjbSample checks, ValueFunction form, int budget)
    {
        this.context = context;
        this.candidates = candidates;
        this.checks = checks;
        Budget = budget;
        quadratic = form.Quadratic;
        scaleOfEquations = form.Scale;
        double[] robustUnits = ResidualWeights.RobustUnits(candidates);
        candidateEquations = PolicyEquations.At(candidates, form) with { Units = robustUnits };
        checkEquations = PolicyEquations.At(checks, form) with { Units = ResidualWeights.Units(checks) };
    }

    /// <summary>The most centers of a trial.</summary>
    public int Budget { get; }

    /// <summary>Costs of runs under the policy, which the refit takes as further equations v(x) = cost.</summary>
    public RunCosts Costs { get; init; } = RunCosts.None;

    public KernelTrial Run(Kernel kernel, double[] scale)
    {
        ValueFunction form = PolicyEquations.Form(scale, quadratic, kernel);
        Rescale(form);

        using DenseArena arena = new();
        FunctionalTable origin = PolicyEquations.OriginCondition(form);
        GreedyRecovery greedy = new(kernel, candidateEquations, origin, Budget, arena, context.Shift)
        {
            Tolerance = context.Options.Tolerance,
            Progress = (count, residual) => context.Report("search", count, Budget, residual),
            Cancellation = context.Cancellation,
        };
        KernelExpansion interpolant = greedy.RunPooled(context.Options.Seed);
        PhaseClock.CountCenters(greedy.Chosen.Count);

        ValueFunction function = form.With(context.Stored(Refit(greedy, form.With(interpolant), arena)));
        double[] centers = Spans.Gather(candidates.States, scale.Length, [.. greedy.Chosen]);
        return new(function, centers, greedy.History, Score(interpolant, function).OrInfinity());
    }

    private void Rescale(ValueFunction form)
    {
        if (form.Scale != scaleOfEquations)
        {
            scaleOfEquations = form.Scale;
            candidateEquations = candidateEquations with { Functionals = PolicyEquations.Functionals(candidates, form) };
            checkEquations = checkEquations with { Functionals = PolicyEquations.Functionals(checks, form) };
        }
    }

    // Interpolation zeroes the residual only at the centers. Least squares also lowers it between them.
    private KernelExpansion Refit(GreedyRecovery greedy, ValueFunction start, DenseArena arena)
    {
        KernelExpansion interpolant = start.Expansion;

        // A radial kernel's condition s(0) = 0 would be lost.
        if (interpolant.Kernel.Degree == 0)
        {
            return interpolant;
        }

        int count = Math.Min(candidates.Count, RefitStatesPerCenter * greedy.Chosen.Count + ExtraRefitStates);
        GreedyCandidates equations = candidateEquations.Select([.. Enumerable.Range(0, count).Union(greedy.Chosen)]);

        // Solving for the change from the interpolant keeps the digits that the normal equations would lose.
        double[] excess = [.. equations.Targets];
        Spans.AddScaled(-1, interpolant.Apply(equations.Functionals), excess);
        equations = (equations with { Targets = excess }).Concat(Costs.Equations(context.Plant, start));
        KernelBasis basis = new(interpolant.Kernel, greedy.Centers);
        LeastSquaresRecovery leastSquares = new(basis, greedy.Factor, arena);
        if (leastSquares.Solve(equations, context.Cancellation) is not { } weights)
        {
            return interpolant;
        }

        Spans.AddScaled(1, greedy.Weights(), weights);
        return leastSquares.Combine(weights);
    }

    private double Score(KernelExpansion interpolant, ValueFunction function)
    {
        if (context.Options.ShapeRule == ShapeRule.GreedyResidual)
        {
            return Spans.MaxAbs(candidateEquations.Residuals(interpolant));
        }

        double residual = Spans.MeanAbs(checkEquations.Residuals(function.Expansion));
        return residual * RoundingNoise.Penalty(context, function, candidates.States);
    }
}
