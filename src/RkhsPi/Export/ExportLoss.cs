using RkhsPi.Numerics;
using RkhsPi.Verification;

namespace RkhsPi.Export;

/// <summary>How far an exported controller is from its original, at fresh states of the domain.</summary>
/// <param name="Value">The relative ℓ² distance of the values.</param>
/// <param name="Input">The same for the inputs' distance from the holding input.</param>
internal sealed record ExportLoss(double Value, double Input)
{
    public static ExportLoss Measure(Controller original, RoundingErrors exported)
    {
        Answer[] wanted = [.. exported.Probes.Select(probe => probe.Ask(original))];
        double error = Spans.Rms([.. wanted.Zip(exported.Delivered, (first, second) => first.Value - second.Value)]);
        double size = Spans.Rms([.. wanted.Select(answer => answer.Value)]);
        return new ExportLoss(
            Value: error == 0 ? 0 : (error / size).OrInfinity(),
            Input: RoundingErrors.OfInputs(original.Plant, Answer.Inputs(wanted), Answer.Inputs(exported.Delivered)));
    }
}
