using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// Looks for places where the model is NaN or infinite, far more closely than loading a problem does. A solve that meets
/// one only by chance sees runs fail, and not why.
/// </summary>
internal static class FiniteModel
{
    // Delegates can only be sampled. With two states, this finds a patch of a few parts in 100,000 of the domain.
    private const int SampledRates = 1 << 17;
    private const int LeastSamples = 1024;

    // Runs from the domain's edge get about this many half-widths beyond it, if only within an integrator's step.
    private const double Overshoot = 0.01;

    /// <exception cref="ProblemException">The model is not finite somewhere in the domain, at the holding input.</exception>
    public static void Check(Plant plant, CancellationToken cancellation)
    {
        ModelRegion region = ModelRegion.Held(plant);
        Singularity? found = plant.Problem.Formulas is { } model
            ? new FormulaSingularities(model, region).Find(cancellation)
            : SampleWithin(plant, region, cancellation);
        if (found is null)
        {
            return;
        }

        string key = found.Output < plant.N ? "dynamics." + plant.Problem.StateNames[found.Output] : "cost";
        string advice = found.Remedy is null
            ? "Change the model, or leave that place out of the domain."
            : $"Write {found.Remedy}, or leave that place out of the domain.";
        throw new ProblemException(key, $"{Describe(plant, found, "which is in the domain")} {advice}");
    }

    /// <summary>
    /// A likely cause of failed runs, or null: a place just outside the domain, or at another input, where the model is not
    /// finite. That alone is no fault, since a law may keep away from it.
    /// </summary>
    public static string? FaultNearby(Plant plant, CancellationToken cancellation)
    {
        ModelRegion region = ModelRegion.Driven(plant, Overshoot);
        Singularity? found = plant.Problem.Formulas is { } model
            ? new FormulaSingularities(model, region).Find(cancellation)
            : SampleFaces(plant, region, cancellation);
        if (found is null)
        {
            return null;
        }

        string advice = found.Remedy is null ? "Shrink the domain or the limits away from it." : $"Write {found.Remedy}.";
        return $"{Describe(plant, found, "where a run can get")} {advice}";
    }

    private static string Describe(Plant plant, Singularity found, string where)
    {
        string subject = found.Output < plant.N
            ? $"The derivative of {plant.Problem.StateNames[found.Output]}"
            : "The state cost";
        string cause = found.Cause is null ? "" : $": {found.Cause} there";
        return $"{subject} is not finite (NaN or infinite) near {found.Place}, {where}{cause}.";
    }

    private static Singularity? SampleWithin(Plant plant, ModelRegion region, CancellationToken cancellation)
    {
        double[] point = new double[region.Lower.Length];
        double[] outputs = new double[plant.N + 1];
        for (int k = 0; k < Math.Max(SampledRates / plant.N, LeastSamples); k++)
        {
            cancellation.ThrowIfCancellationRequested();
            region.Points.Write(k, point);
            region.RateAndCost(point, outputs);
            if (!Spans.AllFinite(outputs) && FailedOutput(region, region.Reachable(point), outputs) is int output)
            {
                string place = region.Describe(point, Enumerable.Range(0, plant.N + plant.Parameters.Length));
                return new Singularity(output, place, null, null);
            }
        }

        return null;
    }

    private static Singularity? SampleFaces(Plant plant, ModelRegion region, CancellationToken cancellation)
    {
        double[] outputs = new double[plant.N + 1];
        for (int k = 0; k < LeastSamples; k++)
        {
            cancellation.ThrowIfCancellationRequested();
            double[] point = region.Points.Point(k);
            int state = k / 2 % plant.N;
            point[state] = k % 2 == 0 ? region.Lower[state] : region.Upper[state];
            try
            {
                if (FailedOutput(region, point, outputs) is int output)
                {
                    string place = region.Describe(point, Enumerable.Range(0, point.Length));
                    return new Singularity(output, place, null, "any root in the model as sqrt(max(x, 0))");
                }
            }
            catch (Exception fault) when (fault is not OperationCanceledException)
            {
                // Had a run got here, the solve would have ended with this exception.
            }
        }

        return null;
    }

    private static int? FailedOutput(ModelRegion region, double[] point, double[] outputs)
    {
        region.RateAndCost(point, outputs);
        int output = Array.FindIndex(outputs, value => !double.IsFinite(value));
        return output < 0 ? null : output;
    }
}
