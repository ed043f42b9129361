using System.Globalization;
using OxyPlot;
using OxyPlot.Annotations;
using OxyPlot.Axes;
using OxyPlot.Legends;
using OxyPlot.Series;

namespace RkhsPi.Cli;

/// <summary>A plot in the report's style. OxyPlot draws it, and writes its text as XML text.</summary>
internal sealed class Chart
{
    private const int Width = 440;
    private const int Height = 320;
    private const int LeftMargin = 66;

    // An axis cannot span numbers beyond this, or a logarithmic one below its inverse.
    private const double Largest = 1e100;

    private static int nextId;

    private readonly bool logarithmic;
    private readonly PlotModel model = new()
    {
        Culture = CultureInfo.InvariantCulture,
        DefaultFont = "Helvetica, Arial, sans-serif",
        PlotAreaBorderColor = OxyColors.Silver,
        PlotMargins = new(LeftMargin, 4, 8, 40),
    };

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

    private Axis Across => model.Axes[0];

    private Axis Up => model.Axes[1];

    /// <summary>A bar for each label.</summary>
    public static Chart Bars(string unit, string[] labels, IEnumerable<double> lengths)
    {
        Chart chart = new(unit, "");
        chart.Across.Minimum = 0;
        chart.model.Axes[1] = new CategoryAxis
        {
            Position = AxisPosition.Left,
            StartPosition = 1,
            EndPosition = 0,
            TickStyle = TickStyle.None,
            ItemsSource = labels,
        };
        BarItem[] bars = [.. lengths.Select(length => new BarItem(length))];
        chart.model.Series.Add(new BarSeries { FillColor = Palette.Blue, ItemsSource = bars });
        chart.model.PlotMargins = new(90, 4, 8, 36);
        return chart;
    }

    /// <summary>
    /// Adds a line. Points that the axes cannot show are left out. A marked line is over whole numbers.
    /// </summary>
    public Chart Line(
        string? title, IEnumerable<DataPoint> points, OxyColor color, bool dashed = false, bool marked = false)
    {
        LineSeries series = new()
        {
            Title = title,
            Color = color,
            StrokeThickness = 1.5,
            LineStyle = dashed ? LineStyle.Dash : LineStyle.Solid,
            MarkerType = marked ? MarkerType.Circle : MarkerType.None,
            MarkerFill = color,
        };
        series.Points.AddRange(points.Where(CanShow));
        model.Series.Add(series);
        Across.MinimumMajorStep = marked ? 1 : Across.MinimumMajorStep;
        return this;
    }

    /// <summary>Adds single points, if there are any.</summary>
    public Chart Dots(string title, IEnumerable<DataPoint> points, OxyColor color, MarkerType shape = MarkerType.Circle)
    {
        ScatterSeries series = new()
        {
            Title = title,
            MarkerType = shape,
            MarkerSize = 3,
            MarkerFill = color,
            MarkerStroke = color,
        };
        series.Points.AddRange(points.Where(CanShow).Select(point => new ScatterPoint(point.X, point.Y)));
        if (series.Points.Count > 0)
        {
            model.Series.Add(series);
        }

        return this;
    }

    /// <summary>Draws the finite ones of two limits across the plot, where they are in view.</summary>
    public Chart Limits(double lower, double upper, LineAnnotationType direction = LineAnnotationType.Horizontal)
    {
        foreach (double limit in new[] { lower, upper }.Where(double.IsFinite))
        {
            model.Annotations.Add(new LineAnnotation
            {
                Type = direction,
                X = limit,
                Y = limit,
                Color = Palette.Gray,
                LineStyle = LineStyle.Dot,
                Layer = AnnotationLayer.BelowSeries,
            });
        }

        return this;
    }

    /// <summary>Fills the plot with labelled level lines of a function on a grid.</summary>
    public Chart Contours(double[] across, double[] up, double[,] heights)
    {
        new LevelLines(across, up, heights).AddTo(model);
        Across.Minimum = across[0];
        Across.Maximum = across[^1];
        Up.Minimum = up[0];
        Up.Maximum = up[^1];
        return this;
    }

    public string ToSvg()
    {
        MakeRoomForLongLabels();
        string svg = SvgExporter.ExportToString(model, Width, Height, isDocument: false, new RoomyMeasurer());
        string content = svg[svg.IndexOf('>', svg.IndexOf("<svg", StringComparison.Ordinal))..];

        // OxyPlot numbers the clip paths of every plot from one, but a page has one space of names.
        string id = Invariant($"clip{Interlocked.Increment(ref nextId)}-");
        content = content.Replace("id=\"clipPath", "id=\"" + id, StringComparison.Ordinal);
        content = content.Replace("url(#clipPath", "url(#" + id, StringComparison.Ordinal);
        return Invariant($"<svg viewBox=\"0 0 {Width} {Height}\" role=\"img\"{content}");
    }

    // Labels such as -0.00025 would push the axis title off the chart.
    private void MakeRoomForLongLabels()
    {
        const int LongestUsual = 5;
        const double CharacterWidth = 7.2;
        ((IPlotModel)model).Update(updateData: true);
        if (Up is LinearAxis and not CategoryAxis)
        {
            double step = Math.Pow(10, Math.Floor(Math.Log10((Up.ActualMaximum - Up.ActualMinimum) / 4)));
            double largest = Math.Max(Math.Abs(Up.ActualMinimum), Math.Abs(Up.ActualMaximum));
            int length = 1 + Up.FormatValue(Math.Ceiling(largest / step) * step + step).Length;
            double left = LeftMargin + CharacterWidth * Math.Max(0, length - LongestUsual);
            model.PlotMargins = new(left, model.PlotMargins.Top, model.PlotMargins.Right, model.PlotMargins.Bottom);
        }
    }

    private bool CanShow(DataPoint point)
    {
        double least = logarithmic ? 1 / Largest : -Largest;
        return Math.Abs(point.X) < Largest && point.Y < Largest && point.Y > least;
    }

    private void AddAxis(Axis axis, AxisPosition position, string title)
    {
        bool isUpright = position == AxisPosition.Left;
        axis.Position = position;
        axis.Title = title;
        axis.ClipTitle = false;
        axis.MajorGridlineStyle = LineStyle.Solid;
        axis.MajorGridlineColor = Palette.Grid;
        axis.TicklineColor = OxyColors.Silver;
        axis.MinorTickSize = 0;
        axis.IntervalLength = isUpright ? 40 : 60;
        axis.AxisTitleDistance = isUpright ? 14 : 6;
        axis.MinimumPadding = isUpright ? 0.03 : 0.01;
        axis.MaximumPadding = axis.MinimumPadding;
        model.Axes.Add(axis);
    }

    // The reader's font is not known, and OxyPlot cuts off text that is wider than it measured. So this errs on the
    // wide side.
    private sealed class RoomyMeasurer() : PdfRenderContext(Width, Height, OxyColors.White), IRenderContext
    {
        OxySize IRenderContext.MeasureText(string text, string? fontFamily, double fontSize, double fontWeight) =>
            new(0.6 * fontSize * ((text?.Length ?? 0) + 0.8), 1.1 * fontSize);
    }
}
