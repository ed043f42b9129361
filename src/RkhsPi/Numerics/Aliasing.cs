using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

internal static class Aliasing
{
    /// <summary>Throws if writing a result would change another argument, which a batch may yet have to read.</summary>
    public static void Refuse(
        ReadOnlySpan<double> result,
        ReadOnlySpan<double> other,
        [CallerArgumentExpression(nameof(result))] string resultName = "",
        [CallerArgumentExpression(nameof(other))] string otherName = "")
    {
        if (result.Overlaps(other))
        {
            throw new ArgumentException(
                $"The {resultName} must not overwrite the {otherName}: they overlap.", resultName);
        }
    }
}
