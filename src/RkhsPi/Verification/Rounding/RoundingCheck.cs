using RkhsPi.Feedback;
using RkhsPi.Margins;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Verification;

/// <summary>Whether the precision that a controller will run in is enough for it.</summary>
internal static class RoundingCheck
{
    // Beyond this relative size, rounding errors in the input would act as sensor noise does.
    private const double MostNoise = 0.01;

    /// <param name="controller">The controller.</param>
    /// <param name="single">Whether it will run in single precision.</param>
    /// <param name="plants">The plant at the extremes of its run-time range.</param>
    public static VerificationCheck Of(Controller controller, bool single, Plant[] plants)
    {
        double noise = new RoundingErrors(controller, single).Relative;
        string? fault = noise > MostNoise
            ? Invariant($"Rounding errors make up {noise:G2} of the input, above {MostNoise}. ")
                + "A state may be too large beside its domain's width."
            : null;
        IEnumerable<string?> atRest = plants.Where(_ => single).Select(plant => RestFault(controller, plant));
        return VerificationCheck.Of("rounding", fault ?? atRest.FirstOrDefault(sentence => sentence is not null));
    }

    // The state and the set-point are each rounded by up to half of their spacing, and so is the input.
    private static string? RestFault(Controller controller, Plant plant)
    {
        LoopJacobians linear = new(Loop.Of(controller, plant));
        double[] stateErrors = [.. plant.Setpoint.Select(SingleEmulator.Spacing)];
        double[] inputErrors = [.. plant.Law.Holding.Select(input => SingleEmulator.Spacing(input) / 2)];
        double offset = linear.IsStable ? linear.RestError(stateErrors, inputErrors) : 0;
        if (offset <= LoopJacobians.MaxRestOffset)
        {
            return null;
        }

        return $"In single precision, rounding errors can hold the loop {Spelling.Percent(offset)} of the domain's "
            + $"half-width away from the set-point {plant.Describe(plant.Setpoint)}, and "
            + $"{Spelling.Percent(LoopJacobians.MaxRestOffset)} is allowed. "
            + "Measure each state and input from a point near its set-point, or keep double precision.";
    }
}
