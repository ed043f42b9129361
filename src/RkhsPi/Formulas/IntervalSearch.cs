namespace RkhsPi.Formulas;

/// <summary>Looks for a point of a box where a formula is negative or zero, by branch and bound.</summary>
internal sealed class IntervalSearch
{
    private readonly Expression[] nodes;
    private readonly (int Left, int Right)[] arguments;
    private readonly Interval[] bounds;

    public IntervalSearch(Expression formula)
    {
        nodes = [.. ExpressionGraph.Reachable([formula])];
        Dictionary<Expression, int> indexOf = nodes.Index().ToDictionary(node => node.Item, node => node.Index);
        arguments = [.. nodes.Select(node => (indexOf[node.Left ?? node], indexOf[node.Right ?? node]))];
        bounds = new Interval[nodes.Length];
        Variables = [.. nodes.Where(node => node.Operation == Operation.Variable).Select(node => node.LastVariable).Order()];
    }

    /// <summary>The variables that the formula uses.</summary>
    public int[] Variables { get; }

    /// <summary>The work that each box takes.</summary>
    public int Operations => nodes.Length;

    /// <summary>
    /// The first negative point found, or else the lowest within so many boxes. Null if there is proof that the formula is
    /// positive all over the box or, where zero is allowed, that it is never negative.
    /// </summary>
    public double[]? FindLow(double[] lower, double[] upper, bool allowsZero, int mostBoxes)
    {
        PriorityQueue<(double[] Lower, double[] Upper), (double Bound, int Age)> open = new();
        int age = 0;
        void Offer(double[] low, double[] high)
        {
            // Among equal bounds the newest box goes first, so that the search narrows down on one place.
            double bound = Bound(low, high).Low;
            if (allowsZero ? bound < 0 : bound <= 0)
            {
                open.Enqueue((low, high), (bound, --age));
            }
        }

        double[]? lowest = null;
        double least = double.PositiveInfinity;
        Offer(lower, upper);
        for (int boxes = 0; boxes < mostBoxes && least >= 0; boxes++)
        {
            if (!open.TryDequeue(out (double[] Lower, double[] Upper) box, out _))
            {
                return null;
            }

            double[] middle = [.. box.Lower.Zip(box.Upper, (low, high) => (low + high) / 2)];
            double value = Bound(middle, middle).High;
            if (lowest is null || value < least)
            {
                (lowest, least) = (middle, value);
            }

            double Share(int i) => upper[i] > lower[i] ? (box.Upper[i] - box.Lower[i]) / (upper[i] - lower[i]) : 0;
            int widest = Variables.MaxBy(Share);
            Offer(box.Lower, With(box.Upper, widest, middle[widest]));
            Offer(With(box.Lower, widest, middle[widest]), box.Upper);
        }

        return lowest;
    }

    /// <summary>Bounds on the formula over a box.</summary>
    public Interval Bound(double[] lower, double[] upper)
    {
        for (int k = 0; k < nodes.Length; k++)
        {
            Expression node = nodes[k];
            (int left, int right) = arguments[k];
            bounds[k] = node.Operation switch
            {
                Operation.Constant => new(node.Number, node.Number),
                Operation.Variable => new(lower[node.LastVariable], upper[node.LastVariable]),
                Operation.Multiply when left == right => bounds[left].Square(),
                _ => Interval.Apply(node.Operation, bounds[left], bounds[right]),
            };
        }

        return bounds[^1];
    }

    private static double[] With(double[] point, int index, double value)
    {
        double[] changed = [.. point];
        changed[index] = value;
        return changed;
    }
}
