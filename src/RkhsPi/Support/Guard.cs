using System.Runtime.CompilerServices;

namespace RkhsPi.Support;

/// <summary>Argument checks shared by the public entry points.</summary>
internal static class Guard
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Length(
        ReadOnlySpan<double> values, long expected, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        if (values.Length != expected)
        {
            ThrowLength(name, values.Length, expected);
        }
    }

    /// <summary>The number of rows in a row-major list of points.</summary>
    public static int Rows(
        ReadOnlySpan<double> values, int width, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        if (values.Length % width != 0)
        {
            throw new ArgumentException(
                Invariant($"{name} has {values.Length} numbers, which is no whole number of rows of {width}."), name);
        }

        return values.Length / width;
    }

    public static void Finite(ReadOnlySpan<double> values, [CallerArgumentExpression(nameof(values))] string name = "")
    {
        foreach (double value in values)
        {
            if (!double.IsFinite(value))
            {
                throw new ArgumentException($"{name} holds a number that is NaN or infinite.", name);
            }
        }
    }

    public static double Positive(double value, string name) => value > 0 && double.IsFinite(value)
        ? value
        : throw new ArgumentException(Invariant($"{name} must be positive and finite, but is {value}."));

    public static double NotNegative(double value, string name) => value >= 0 && double.IsFinite(value)
        ? value
        : throw new ArgumentException(Invariant($"{name} must be finite and not negative, but is {value}."));

    public static int InRange(int value, int low, int high, string name) => value >= low && value <= high
        ? value
        : throw new ArgumentException(Invariant($"{name} must be from {low} to {high}, but is {value}."));

    public static T Defined<T>(T value, string name)
        where T : struct, Enum =>
        Enum.IsDefined(value) ? value : throw new ArgumentException($"{value} is not a choice of {name}.");

    // Kept apart, so that the check of a length is small enough to inline into an evaluation.
    private static void ThrowLength(string name, int actual, long expected) =>
        throw new ArgumentException(Invariant($"{name} has {actual} numbers, but needs {expected}."), name);
}
