using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Numerics;
using RkhsPi.Recovery;
using RkhsPi.Support;

namespace RkhsPi.ValueFit;

/// <summary>Centers chosen with one kernel and scale, the fit at them, and its residual.</summary>
internal sealed record Trial(ValueFunction Function, double[] Centers, IReadOnlyList<double> History, double Score)
{
    public Kernel Kernel => Function.Expansion.Kernel;
}

/// <summary>
/// Tries kernels on the cost of one policy. A trial selects centers greedily and refits their weights by least squares.
/// That is one Newton step on the HJB equation, so its residual predicts that of a whole policy iteration.
/// </summary>
internal sealed class KernelTrials
{
    private readonly HjbSample candidates, checks;
    private readonly GreedyCandidates candidateEquations, checkEquations;
    private readonly SynthesisContext context;
    private readonly double[]? quadratic;
    private (double[] Scale, GreedyCandidates Candidates, GreedyCandidates Checks) scaled;

    /// <summary>The candidates must be in random order, since the refit takes the first ones.</summary>
    public KernelTrials(SynthesisContext context, HjbSample candidates, HjbSample checks, ValueFunction form, int budget)
    {
        (this.context, this.candidates, this.checks, quadratic, Budget) = (context, candidates, checks, form.Quadratic, budget);
        candidateEquations = PolicyEquations.At(candidates, form) with { Units = ResidualWeights.RobustUnits(candidates) };
        checkEquations = PolicyEquations.At(checks, form) with { Units = ResidualWeights.Units(checks) };
        scaled = (form.Scale, candidateEquations, checkEquations);
    }

    /// <summary>The most centers of a trial.</summary>
    public int Budget { get; }

    public Trial Run(Kernel kernel, double[] scale)
    {
        (SolverOptions options, CancellationToken cancellation) = (context.Options, context.Cancellation);
        ValueFunction form = PolicyEquations.Form(scale, quadratic, kernel);
        if (scale != scaled.Scale)
        {
            scaled = (scale, candidateEquations with { Functionals = PolicyEquations.Functionals(candidates, form) }, checkEquations with { Functionals = PolicyEquations.Functionals(checks, form) });
        }

        using DenseArena arena = new();
        GreedyRecovery greedy = new(kernel, scaled.Candidates, PolicyEquations.OriginCondition(form), Budget, arena, context.Shift) { Tolerance = options.Tolerance, Cancellation = cancellation };
        KernelExpansion fit = greedy.RunPooled(options.Seed);
        PhaseClock.CountCenters(greedy.Chosen.Count);
        double score = options.ShapeRule == ShapeRule.GreedyResidual ? Spans.MaxAbs(scaled.Candidates.Residuals(fit)) : 0;
        if (kernel.Degree > 0)
        {
            LeastSquaresRecovery refit = new(new(kernel, greedy.Centers), greedy.Factor, arena);
            GreedyCandidates rows = scaled.Candidates.Select([.. Enumerable.Range(0, Math.Min(candidates.Count, 2 * greedy.Chosen.Count + 300)).Union(greedy.Chosen)]);

            // Solving for the change from the interpolant keeps the digits that the normal equations would lose.
            double[] excess = [.. rows.Targets];
            Spans.AddScaled(-1, fit.Apply(rows.Functionals), excess);
            if (refit.Solve(rows with { Targets = excess }, cancellation) is { } change)
            {
                Spans.AddScaled(1, greedy.Weights(), change);
                fit = refit.Combine(change);
            }
        }

        fit = context.Stored(fit);
        score = options.ShapeRule == ShapeRule.GreedyResidual ? score : Spans.MeanAbs(scaled.Checks.Residuals(fit)) * RoundingNoise.Penalty(context.Plant, form.With(fit), candidates.States);
        return new(form.With(fit), Spans.Gather(candidates.States, scale.Length, [.. greedy.Chosen]), greedy.History, score.OrInfinity());
    }
}
