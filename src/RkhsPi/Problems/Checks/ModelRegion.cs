using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// A box of the model's arguments. A point of it holds the states, the run-time parameters and the inputs, in that order.
/// </summary>
internal sealed class ModelRegion
{
    // A place is shown to this share of its range, so that a search's 1e-12 reads as 0.
    private const double ShownShare = 1e-6;

    private readonly Plant plant;

    private ModelRegion(Plant plant, double widening, double[] lowestInput, double[] highestInput)
    {
        this.plant = plant;
        ControlProblem problem = plant.Problem;
        IReadOnlyList<RuntimeParameter> ranges = problem.RuntimeParameters;
        double Margin(int i) => plant.Periodic[i] ? 0 : widening * plant.HalfWidths[i];
        IEnumerable<double> lowestState = plant.Domain.Lower.ToArray().Select((edge, i) => edge - Margin(i));
        IEnumerable<double> highestState = plant.Domain.Upper.ToArray().Select((edge, i) => edge + Margin(i));
        Lower = [.. lowestState, .. ranges.Select(range => range.Lower), .. lowestInput];
        Upper = [.. highestState, .. ranges.Select(range => range.Upper), .. highestInput];
        Nominal = [.. plant.Setpoint, .. plant.Parameters, .. plant.Law.Holding];
        Names = [.. problem.StateNames, .. ranges.Select(range => range.Name), .. problem.InputNames];
        Points = new KroneckerSequence(Lower, Upper);
    }

    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>The set-point, with the nominal parameters and their holding input.</summary>
    public double[] Nominal { get; }

    public string[] Names { get; }

    public KroneckerSequence Points { get; }

    private int FirstInput => plant.N + plant.Parameters.Length;

    /// <summary>The domain and the run-time range, at the nominal holding input.</summary>
    public static ModelRegion Held(Plant plant) => new(plant, 0, plant.Law.Holding, plant.Law.Holding);

    /// <summary>
    /// The same with every input within its limits, or near its holding value where it has none. The domain is wider by a
    /// share of its half-widths.
    /// </summary>
    public static ModelRegion Driven(Plant plant, double widening = 0)
    {
        double[] holding = plant.Law.Holding;
        double[] units = Equilibrium.InputUnits(plant.Problem, holding);
        double End(double limit, int j) => double.IsFinite(limit) ? limit : holding[j] + Math.CopySign(units[j], limit);
        return new(plant, widening, [.. plant.Law.Lower.Select(End)], [.. plant.Law.Upper.Select(End)]);
    }

    /// <summary>A coordinate as a message shows it: "x = 0.5".</summary>
    public static string Describe(string name, double value, double width)
    {
        bool isZero = Math.Abs(value) < ShownShare * width;
        return Invariant($"{name} = {(isZero ? 0 : value):G5}");
    }

    /// <summary>Some coordinates of a point, as a message shows them.</summary>
    public string Describe(double[] point, IEnumerable<int> coordinates)
    {
        const int MostShown = 8;
        string[] pairs = [.. coordinates.Select(i => Describe(Names[i], point[i], Upper[i] - Lower[i]))];
        return string.Join(", ", pairs.Take(MostShown)) + (pairs.Length > MostShown ? ", ..." : "");
    }

    /// <summary>
    /// The point as a run would meet it. Where the inputs are held, they become those that hold its own parameters.
    /// </summary>
    public double[] Reachable(double[] point)
    {
        bool isHeld = Lower.AsSpan(FirstInput).SequenceEqual(Upper.AsSpan(FirstInput));
        return isHeld ? [.. point[..FirstInput], .. plant.At(point.AsSpan(plant.N..FirstInput)).Law.Holding] : point;
    }

    public void Rate(ReadOnlySpan<double> point, Span<double> rate) =>
        plant.Model.Rate(point[..plant.N], point[FirstInput..], point[plant.N..FirstInput], rate);

    /// <summary>Writes the rate of each state, and then the state cost.</summary>
    public void RateAndCost(ReadOnlySpan<double> point, Span<double> outputs)
    {
        Rate(point, outputs[..plant.N]);
        outputs[plant.N] = plant.Model.StateCost(point[..plant.N], point[plant.N..FirstInput]);
    }

    /// <summary>The upper quartile of each rate's size, since an exponential term can dwarf everything at one end.</summary>
    public double[] TypicalRates()
    {
        const int Samples = 32;
        double[][] rates = new double[Samples][];
        for (int k = 0; k < Samples; k++)
        {
            rates[k] = new double[plant.N];
            Rate(Points.Point(k), rates[k]);
        }

        static double Size(double rate) => double.IsFinite(rate) ? Math.Abs(rate) : 0;
        double Quartile(int i) => rates.Select(rate => Size(rate[i])).Order().ElementAt(3 * Samples / 4);
        return [.. Enumerable.Range(0, plant.N).Select(Quartile)];
    }
}
