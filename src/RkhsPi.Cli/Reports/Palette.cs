using OxyPlot;

namespace RkhsPi.Cli;

/// <summary>The colors of the report's charts.</summary>
internal static class Palette
{
    public static OxyColor Blue { get; } = OxyColor.Parse("#1f63b5");

    public static OxyColor Orange { get; } = OxyColor.Parse("#d9730d");

    public static OxyColor Red { get; } = OxyColor.Parse("#d02b1c");

    public static OxyColor Gray { get; } = OxyColor.Parse("#556070");

    public static OxyColor Grid { get; } = OxyColor.Parse("#eceff3");

    /// <summary>Colors for lines that differ only by their number.</summary>
    public static OxyColor[] Series { get; } =
        [Blue, Orange, .. new[] { "#1b7f45", "#8a4fbd", "#b8325a", "#4f8f99" }.Select(OxyColor.Parse)];
}
