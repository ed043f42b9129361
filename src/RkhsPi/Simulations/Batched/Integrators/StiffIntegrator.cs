namespace RkhsPi.Simulations;

/// <summary>Takes explicit steps up to a length, and implicit ones beyond it.</summary>
internal sealed class StiffIntegrator(PackPlant plant, double longestExplicit) : IIntegrator
{
    private readonly RungeKutta explicitly = new(plant);
    private readonly Sdirk implicitly = new(plant);
    private double linearizedStep;

    public void Step(
        ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, double duration, Span<Pack> halfway, Span<Pack> next) =>
        For(duration).Step(state, input, duration, halfway, next);

    public void Linearize(ReadOnlySpan<Pack> halfway, ReadOnlySpan<Pack> input, double step)
    {
        linearizedStep = step;
        For(step).Linearize(halfway, input, step);
    }

    public void PullBack(Span<Pack> matrix, int columns) => For(linearizedStep).PullBack(matrix, columns);

    private IIntegrator For(double step) => step <= longestExplicit ? explicitly : implicitly;
}
