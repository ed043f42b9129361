using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Series;
using RkhsPi.Numerics;

namespace RkhsPi.Cli;

/// <summary>Labelled level lines of a function on a grid, from blue for low to red for high.</summary>
internal sealed class LevelLines(double[] across, double[] up, double[,] heights)
{
    private const int Levels = 7;

    private readonly List<Cell> labelled = [];

    public void AddTo(PlotModel model)
    {
        double[] sorted = [.. heights.Cast<double>().Distinct().Order()];
        if (sorted.Length <= 2 || !Spans.AllFinite(sorted))
        {
            return;
        }

        // Levels are quantiles of the distinct heights, so that an input that is mostly at a limit still gets its
        // lines.
        double Quantile(int k) => sorted[(int)((0.05 + 0.9 * k / (Levels - 1)) * (sorted.Length - 1))];
        double[] levels = [.. Enumerable.Range(0, Levels).Select(Quantile).Distinct()];
        OxyColor Color(int k) => OxyColor.Interpolate(Palette.Blue, Palette.Red, k / (Levels - 1.0));
        OxyColor[] colors = [.. Enumerable.Range(0, levels.Length).Select(Color)];
        model.Series.Add(new ContourSeries
        {
            ColumnCoordinates = across,
            RowCoordinates = up,
            Data = heights,
            ContourLevels = levels,
            ContourColors = colors,
            StrokeThickness = 1.5,
        });

        // OxyPlot's own contour labels do not reach its SVG.
        foreach ((double level, OxyColor color) in levels.Zip(colors))
        {
            model.Annotations.Add(Label(level, color));
        }
    }

    // Each label goes where its line is farthest from the frame and from the other labels.
    private TextAnnotation Label(double level, OxyColor color)
    {
        Cell cell = CellsCrossedBy(level).DefaultIfEmpty().MaxBy(Room);
        labelled.Add(cell);
        return new()
        {
            Text = Invariant($"{level:G3}"),
            TextPosition = new(across[cell.Column], (up[cell.Row] + up[cell.Row + 1]) / 2),
            TextVerticalAlignment = VerticalAlignment.Middle,
            TextColor = color,
            Background = OxyColors.White,
            StrokeThickness = 0,
            Padding = new(0),
            FontSize = 11,
        };
    }

    private IEnumerable<Cell> CellsCrossedBy(double level)
    {
        for (int column = 0; column < across.Length - 1; column++)
        {
            for (int row = 0; row < up.Length - 1; row++)
            {
                bool isBelow = heights[column, row] < level;
                if (isBelow != (heights[column, row + 1] < level) || isBelow != (heights[column + 1, row] < level))
                {
                    yield return new(column, row);
                }
            }
        }
    }

    // A label is about twice as wide as it is high, so a row of room counts as two columns.
    private double Room(Cell cell)
    {
        double toSides = Math.Min(cell.Column, across.Length - 1 - cell.Column);
        double toEnds = 2 * Math.Min(cell.Row, up.Length - 1 - cell.Row);
        IEnumerable<double> toLabels =
            labelled.Select(other => double.Hypot(other.Column - cell.Column, 2 * (other.Row - cell.Row)) / 2);
        return toLabels.Append(toSides).Append(toEnds).Min();
    }

    private readonly record struct Cell(int Column, int Row);
}
