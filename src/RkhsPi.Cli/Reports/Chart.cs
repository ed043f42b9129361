using System.Globalization;
using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;
using RkhsPi.Numerics;

namespace RkhsPi.Cli;

/// <summary>A plot in the report's style. OxyPlot draws it, and writes its text as XML text.</summary>
internal sealed class Chart
{
    private const int Width = 440, Height = 320;

    private static readonly OxyColor[] Colors = [.. new[] { "#1f63b5", "#d9730d", "#1b7f45", "#8a4fbd", "#b8325a", "#4f8f99" }.Select(OxyColor.Parse)];
    private static int nextId;

    private readonly PlotModel model = new() { Culture = CultureInfo.InvariantCulture, DefaultFont = "Helvetica, Arial, sans-serif", PlotAreaBorderColor = OxyColors.Silver, PlotMargins = new(66, 4, 8, 40) };
    private readonly bool logarithmic;

    public Chart(string across, string up, bool logarithmic = false)
    {
        this.logarithmic = logarithmic;
        AddAxis(new LinearAxis(), AxisPosition.Bottom, across);
        AddAxis(logarithmic ? new LogarithmicAxis { StringFormat = "0e0" } : new LinearAxis(), AxisPosition.Left, up);
        model.Legends.Add(new Legend
        {
            LegendPosition = LegendPosition.TopLeft,
            LegendPlacement = LegendPlacement.Outside,
            LegendOrientation = LegendOrientation.Horizontal,
            LegendItemSpacing = 10,
            LegendPadding = 0,
            LegendMargin = 2,
        });
    }

    /// <summary>A bar for each label.</summary>
    public static Chart Bars(string unit, IEnumerable<(string Label, double Length)> bars)
    {
        Chart chart = new(unit, "");
        chart.model.Axes[0].Minimum = 0;
        chart.model.Axes[1] = new CategoryAxis { Position = AxisPosition.Left, StartPosition = 1, EndPosition = 0, TickStyle = TickStyle.None, ItemsSource = bars.Select(bar => bar.Label).ToArray() };
        chart.model.Series.Add(new BarSeries { FillColor = Colors[0], ItemsSource = bars.Select(bar => new BarItem(bar.Length)).ToArray() });
        chart.model.PlotMargins = new(90, 4, 8, 36);
        return chart;
    }

    /// <summary>Adds a line. Points that the axes cannot show are left out.</summary>
    public Chart Line(string? title, IEnumerable<(double X, double Y)> points, int color = 0, bool dashed = false, bool marked = false)
    {
        LineSeries series = new()
        {
            Title = title,
            Color = Colors[color % Colors.Length],
            StrokeThickness = 1.5,
            LineStyle = dashed ? LineStyle.Dash : LineStyle.Solid,
            MarkerType = marked ? MarkerType.Circle : MarkerType.None,
            MarkerFill = Colors[color % Colors.Length],
        };
        series.Points.AddRange(points.Where(point => Math.Abs(point.X) < 1e100 && point.Y < 1e100 && point.Y > (logarithmic ? 1e-100 : -1e100)).Select(point => new DataPoint(point.X, point.Y)));
        model.Series.Add(series);
        model.Axes[0].MinimumMajorStep = marked ? 1 : 0;
        return this;
    }

    /// <summary>Adds labelled level lines of a function on a grid, from blue for low to red for high.</summary>
    public Chart Contours(double[] across, double[] up, double[,] heights)
    {
        // Levels are quantiles of the distinct heights, so that an input that is mostly at a limit still gets its lines.
        double[] sorted = [.. heights.Cast<double>().Distinct().Order()];
        double[] levels = [.. Enumerable.Range(0, 7).Select(k => sorted[(int)((0.05 + 0.15 * k) * (sorted.Length - 1))]).Distinct()];
        OxyColor[] colors = [.. levels.Select((_, k) => OxyColor.Interpolate(Colors[0], OxyColor.Parse("#d02b1c"), k / 6.0))];
        if (sorted.Length > 2 && Spans.AllFinite(sorted))
        {
            model.Series.Add(new ContourSeries { ColumnCoordinates = across, RowCoordinates = up, Data = heights, ContourLevels = levels, ContourColors = colors, StrokeThickness = 1.5 });
            LabelLevels(across, up, heights, levels, colors);
        }

        return Window(across[0], across[^1], up[0], up[^1]);
    }

    public Chart Window(double left, double right, double bottom, double top)
    {
        (model.Axes[0].Minimum, model.Axes[0].Maximum, model.Axes[1].Minimum, model.Axes[1].Maximum) = (left, right, bottom, top);
        return this;
    }

    public string ToSvg()
    {
        string svg = SvgExporter.ExportToString(model, Width, Height, isDocument: false, new RoomyMeasurer()), id = Invariant($"clip{Interlocked.Increment(ref nextId)}-");

        // OxyPlot numbers the clip paths of every plot from one, but a page has one space of names.
        return Invariant($"<svg viewBox=\"0 0 {Width} {Height}\" role=\"img\"")
            + svg[svg.IndexOf('>', svg.IndexOf("<svg", StringComparison.Ordinal))..].Replace("id=\"clipPath", "id=\"" + id, StringComparison.Ordinal).Replace("url(#clipPath", "url(#" + id, StringComparison.Ordinal);
    }

    // OxyPlot's own contour labels do not reach its SVG. Each goes where its line is farthest from the frame and the other labels.
    private void LabelLevels(double[] across, double[] up, double[,] heights, double[] levels, OxyColor[] colors)
    {
        List<(int I, int J)> taken = [];
        double Room((int I, int J) at) => taken.Select(other => double.Hypot(other.I - at.I, 2.0 * (other.J - at.J)) / 2)
            .Concat([at.I, across.Length - 1 - at.I, 2 * at.J, 2 * (up.Length - 1 - at.J)]).Min();
        foreach ((double level, OxyColor color) in levels.Zip(colors))
        {
            (int i, int j) = Enumerable.Range(0, across.Length - 1).SelectMany(i => Enumerable.Range(0, up.Length - 1).Select(j => (i, j)))
                .Where(at => heights[at.i, at.j] < level != heights[at.i, at.j + 1] < level || heights[at.i, at.j] < level != heights[at.i + 1, at.j] < level)
                .DefaultIfEmpty().MaxBy(Room);
            taken.Add((i, j));
            model.Annotations.Add(new TextAnnotation
            {
                Text = Invariant($"{level:G3}"),
                TextPosition = new(across[i], (up[j] + up[j + 1]) / 2),
                TextVerticalAlignment = VerticalAlignment.Middle,
                TextColor = color,
                Background = OxyColors.White,
                StrokeThickness = 0,
                Padding = new(0),
                FontSize = 11,
            });
        }
    }

    private void AddAxis(Axis axis, AxisPosition position, string title)
    {
        (axis.Position, axis.Title, axis.ClipTitle) = (position, title, false);
        (axis.MajorGridlineStyle, axis.MajorGridlineColor, axis.TicklineColor, axis.MinorTickSize) = (LineStyle.Solid, OxyColor.Parse("#eceff3"), OxyColors.Silver, 0);
        (axis.IntervalLength, axis.AxisTitleDistance) = (position == AxisPosition.Left ? 40 : 60, position == AxisPosition.Left ? 14 : 6);
        model.Axes.Add(axis);
    }

    // The reader's font is not known, and OxyPlot cuts off text that is wider than it measured. So this errs on the wide side.
    private sealed class RoomyMeasurer() : PdfRenderContext(Width, Height, OxyColors.White), IRenderContext
    {
        OxySize IRenderContext.MeasureText(string text, string? fontFamily, double fontSize, double fontWeight) => new(0.6 * fontSize * ((text?.Length ?? 0) + 0.8), 1.1 * fontSize);
    }
}
