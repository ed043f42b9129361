using RkhsPi.Formulas;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// Finds where formulas are not finite, however small the place. Each root, logarithm, arc sine, power, quotient and
/// tangent has a margin that must stay positive. Interval arithmetic proves most of them at once, and the others are
/// minimized. A place counts only if the model itself fails there, so sin(x)/x passes.
/// </summary>
internal sealed class FormulaSingularities
{
    // The interval operations that all margins share, which take some tens of milliseconds if no proof is found.
    private const int Effort = 1_000_000;
    private const int LeastBoxes = 32;
    private const int MostBoxes = 4096;

    // A margin that is negative by this share of its size is rounding, as that of 1 - sin(x)^2 - cos(x)^2.
    private const double Rounding = 1e-12;

    private const int Bisections = 60;

    // A pole is approached in three steps, each this share of the last. The model's change must grow by the factor, which
    // 1/sqrt(x) does twice over.
    private const double FirstDistance = 1e-3;
    private const double Approach = 1e-2;
    private const double PoleGrowth = 5;

    private readonly FormulaModel model;
    private readonly ModelRegion region;
    private readonly FormulaPrinter printer;
    private readonly Expression[] outputs;

    // The variables that a margin does not use take these values, since a factor of zero would hide its pole.
    private readonly double[] ordinary;

    public FormulaSingularities(FormulaModel model, ModelRegion region)
    {
        this.model = model;
        this.region = region;
        printer = new FormulaPrinter(region.Names);
        outputs = [.. model.Rates, model.StateCost];
        ordinary = region.Points.Point(0);
    }

    public Singularity? Find(CancellationToken cancellation)
    {
        (Expression Node, Expression Margin)[] margins;
        lock (model.Graph)
        {
            List<Expression> nodes = ExpressionGraph.Reachable(outputs, fromVariable: 0);
            margins = [.. nodes.SelectMany(node => MarginsOf(node).Select(margin => (node, margin)))];
        }

        margins = [.. margins.Where(each => !each.Margin.IsConstant)];
        foreach ((Expression node, Expression margin) in margins)
        {
            cancellation.ThrowIfCancellationRequested();
            if (Examine(node, margin, Effort / margins.Length) is { } found)
            {
                return found;
            }
        }

        return null;
    }

    private static bool IsQuotient(Expression node) => node.Operation is Operation.Divide or Operation.Tan;

    private static bool AllowsZero(Expression node) => node.Operation switch
    {
        Operation.Sqrt or Operation.Asin or Operation.Acos => true,
        Operation.Power => node.Right is { IsConstant: true, Number: > 0 },
        _ => false,
    };

    private static double[] Along(double[] from, double[] to, double share) =>
        [.. from.Zip(to, (start, end) => start + share * (end - start))];

    private static double[] ZeroBetween(Tape margin, double[] negative, double[] positive)
    {
        for (int step = 0; step < Bisections; step++)
        {
            double[] middle = Along(negative, positive, 0.5);
            (negative, positive) = margin.Run(middle) < 0 ? (middle, positive) : (negative, middle);
        }

        return positive;
    }

    private Expression[] MarginsOf(Expression node)
    {
        ExpressionGraph graph = model.Graph;
        return node.Operation switch
        {
            Operation.Sqrt or Operation.Log or Operation.Power => [node.Left!],
            Operation.Asin or Operation.Acos => [graph.Constant(1) - graph.Make(Operation.Abs, node.Left!)],
            Operation.Divide => [PositiveAtSetpoint(node.Right!)],
            Operation.Tan => [PositiveAtSetpoint(graph.Make(Operation.Cos, node.Left!))],
            _ => [],
        };
    }

    private Expression PositiveAtSetpoint(Expression divisor) =>
        divisor.IsConstant || new Tape([divisor]).Run(region.Nominal) >= 0 ? divisor : -divisor;

    private Singularity? Examine(Expression node, Expression formula, int effort)
    {
        IntervalSearch search = new(formula);
        int boxes = Math.Clamp(effort / (3 * search.Operations), LeastBoxes, MostBoxes);
        if (search.FindLow(region.Lower, region.Upper, AllowsZero(node), boxes) is not { } low)
        {
            return null;
        }

        double[] Used(double[] point) => [.. point.Select((at, i) => search.Variables.Contains(i) ? at : ordinary[i])];
        Tape margin = new([formula]);
        double[] safe = Used(region.Nominal);
        double MarginAt(double[] point) => margin.Run(point);
        double[] place = CompassSearch.Minimize(MarginAt, Used(low), Used(region.Lower), Used(region.Upper));
        double least = margin.Run(place);
        double size = Math.Max(Math.Abs(margin.Run(safe)), Math.Abs(margin.Run(ordinary)));
        bool isUndefined = !IsQuotient(node) && least < -Rounding * size;
        if (!isUndefined && least < 0)
        {
            place = ZeroBetween(margin, place, safe);
        }

        int output = isUndefined ? UndefinedOutput(place) : UnboundedOutput(margin, place, safe);
        if (output < 0)
        {
            return null;
        }

        string shown = region.Describe(place, search.Variables.Where(i => region.Lower[i] < region.Upper[i]));
        return isUndefined
            ? new Singularity(output, shown, $"the argument of {printer.Print(node)} {Fault(node)}", Remedy(node))
            : new Singularity(output, shown, $"{printer.Print(node)} has a pole", null);
    }

    private int UndefinedOutput(double[] place) => Array.FindIndex(Outputs(place), value => !double.IsFinite(value));

    private int UnboundedOutput(Tape margin, double[] place, double[] safe)
    {
        double[] After(int steps) => Along(place, safe, FirstDistance * Math.Pow(Approach, steps));
        if (!(Math.Abs(margin.Run(place)) < Approach * Math.Abs(margin.Run(After(2)))))
        {
            // The margin comes near zero, but does not reach it.
            return -1;
        }

        double[] far = Outputs(After(0));
        double[] near = Outputs(After(1));
        double[] nearest = Outputs(After(2));
        bool Grows(int i) => Math.Abs(nearest[i] - near[i]) > PoleGrowth * Math.Abs(near[i] - far[i]) + Math.Abs(far[i]);
        return Enumerable.Range(0, outputs.Length).FirstOrDefault(Grows, -1);
    }

    private double[] Outputs(double[] point)
    {
        double[] values = new double[outputs.Length];
        region.RateAndCost(region.Reachable(point), values);
        return values;
    }

    private static string Fault(Expression node) =>
        node.Operation is Operation.Asin or Operation.Acos ? "is beyond -1 or 1" : "is negative";

    private string? Remedy(Expression node)
    {
        string argument = printer.Print(node.Left!);
        return node.Operation switch
        {
            Operation.Sqrt => $"sqrt(max({argument}, 0))",
            Operation.Asin => $"asin(clip({argument}, -1, 1))",
            Operation.Acos => $"acos(clip({argument}, -1, 1))",
            Operation.Power when AllowsZero(node) => Invariant($"max({argument}, 0)^{node.Right!.Number:G6}"),
            _ => $"max({argument}, 1e-9) for that argument",
        };
    }
}
