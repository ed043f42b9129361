namespace RkhsPi.Problems;

/// <summary>A place where the model is not finite.</summary>
/// <param name="Output">The state whose derivative fails, or the number of states for the cost.</param>
/// <param name="Place">The place, as "x = 0.5, v = -0.5".</param>
/// <param name="Cause">The part of the formula that fails, as a clause. Null for delegates.</param>
/// <param name="Remedy">What to write in its place, if anything will do.</param>
internal sealed record Singularity(int Output, string Place, string? Cause, string? Remedy);
