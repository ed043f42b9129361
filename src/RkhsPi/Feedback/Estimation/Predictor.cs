using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>How a sample is integrated: in so many steps, each with so many evaluations of the model.</summary>
internal sealed record StepRule(int Stages, int Substeps)
{
    public const int MostStages = 4;
    public const int MostSubsteps = 256;
}

/// <summary>
/// Carries a point forward under its input, by Jameson's Runge-Kutta method. That needs one stage in memory. It is of second
/// order, and for a linear plant its order is the number of stages. It serves one thread.
/// </summary>
internal sealed class Predictor(EstimatorModel model, StepRule rule)
{
    private readonly double[] stage = new double[model.FirstInput + model.Plant.M];
    private readonly double[] rates = new double[model.N];
    private readonly double[] slopes = new double[model.N * model.Size];
    private readonly double[] spreadStage = new double[model.Size * model.Size];
    private readonly double[] spreadRates = new double[model.N * model.Size];

    /// <param name="point">The states, which move, and then the parameters and the inputs.</param>
    /// <param name="duration">The time, which is a sample at most.</param>
    /// <param name="spread">A square matrix, or nothing. Its columns are small errors of the estimate, and move with it.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Advance(Span<double> point, double duration, Span<double> spread)
    {
        double step = duration / rule.Substeps;
        for (int substep = 0; substep < rule.Substeps && duration > 0; substep++)
        {
            point.CopyTo(stage);
            for (int left = rule.Stages; left > 1; left--)
            {
                model.Rates(stage, rates);
                Combine(point, step / left, rates, stage);
            }

            // The stage is now the middle of the step.
            model.Rates(stage, rates);
            Combine(point, step, rates, point);
            if (!spread.IsEmpty)
            {
                Carry(spread, step);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Combine(ReadOnlySpan<double> start, double time, ReadOnlySpan<double> rates, Span<double> end)
    {
        for (int i = 0; i < rates.Length; i++)
        {
            end[i] = start[i] + time * rates[i];
        }
    }

    // The same step of the linearized model. The parameters' rows stay as they are.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Carry(Span<double> spread, double step)
    {
        int size = model.Size;
        model.Slopes(stage, slopes);
        spread.CopyTo(spreadStage);
        for (int left = rule.Stages; left > 0; left--)
        {
            Array.Clear(spreadRates);
            for (int i = 0; i < model.N; i++)
            {
                for (int c = 0; c < size; c++)
                {
                    if (slopes[i * size + c] is double slope and not 0)
                    {
                        Small.AddScaled(slope, spreadStage.AsSpan(c * size, size), spreadRates.AsSpan(i * size, size));
                    }
                }
            }

            Combine(spread, step / left, spreadRates, left > 1 ? spreadStage : spread);
        }
    }
}
