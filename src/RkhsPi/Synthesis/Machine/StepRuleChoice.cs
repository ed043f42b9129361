using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Synthesis;

/// <summary>Finds the cheapest way to integrate a sample that is accurate enough for an estimator and a prediction.</summary>
internal static class StepRuleChoice
{
    // Over a sample and the delay, nine trials in ten must be this accurate, in half-widths. That is a tenth of a limit's
    // tolerance.
    private const double AllowedError = 1e-4;
    private const double ShareOfTrials = 0.9;
    private const int Trials = 40;

    /// <exception cref="ProblemException">The plant is too stiff.</exception>
    public static StepRule Find(EstimatorModel model, TimeScales scales, double[] inputSizes)
    {
        Plant plant = model.Plant;
        if (plant.IsMap)
        {
            return new StepRule(Stages: 1, Substeps: 1);
        }

        double period = plant.SampleTime!.Value;
        Random random = new(0);
        double[] halfSizes = [.. inputSizes.Select(size => size / 2)];
        double[] PointOf(Start start) => [.. start.Numbers, .. start.Plant.Law.RandomInput(halfSizes, random)];
        double[][] points = [.. new StartSampler(plant, 0).Uniform(Trials).Select(PointOf)];
        double[] After(double[] point, StepRule rule)
        {
            double[] moved = [.. point];
            new Predictor(model, rule).Advance(moved, period, []);
            return moved;
        }

        double allowed = AllowedError / (1 + plant.Problem.Delay / period);
        bool IsAccurateAt(double[] point, StepRule rule)
        {
            double[] finer = After(point, new StepRule(StepRule.MostStages, 4 * rule.Substeps));
            double[] error = [.. After(point, rule).Zip(finer, (coarse, fine) => coarse - fine)];
            return MachineRunner.Largest(error.AsSpan(0, plant.N), plant.HalfWidths) <= allowed;
        }

        // Every rule is stable for steps up to one of the plant's fastest time constants.
        bool IsAccurate(StepRule rule) => rule.Substeps >= period * scales.FastestPlantRate
            && points.Count(point => IsAccurateAt(point, rule)) >= ShareOfTrials * Trials;
        IEnumerable<StepRule> rules =
            from substeps in Enumerable.Range(1, StepRule.MostSubsteps)
            where substeps <= 8 || int.IsPow2(substeps) || (substeps % 3 == 0 && int.IsPow2(substeps / 3))
            from stages in Enumerable.Range(2, StepRule.MostStages - 1)
            orderby stages * substeps, substeps
            select new StepRule(stages, substeps);
        string fault = Invariant($"To follow the plant over one sample takes more than {StepRule.MostSubsteps} steps, ")
            + "which is too many for an estimator. Sample more often, or leave the fastest motion out of the model.";
        return rules.FirstOrDefault(IsAccurate) ?? throw new ProblemException("sample_time", fault);
    }
}
