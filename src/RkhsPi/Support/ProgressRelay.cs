namespace RkhsPi.Support;

/// <summary>Passes progress on in another form.</summary>
internal sealed class ProgressRelay(IProgress<SolveProgress>? target, Func<SolveProgress, SolveProgress> change)
    : IProgress<SolveProgress>
{
    public void Report(SolveProgress value) => target?.Report(change(value));
}
