namespace RkhsPi.Formulas;

/// <summary>
/// Builds formulas with shared parts and folded constants. Nothing here recurses, so any depth is safe.
/// </summary>
internal sealed class ExpressionGraph
{
    public const int MaxNodes = 1_000_000;

    // Up to this exponent, repeated squaring is faster than pow, and is defined for negative bases.
    private const int MaxUnrolledPower = 64;

    private readonly Dictionary<Key, Expression> known = [];

    /// <summary>
    /// The nodes that the roots use, arguments first. Those with no variable from the given index on are left out.
    /// </summary>
    public static List<Expression> Reachable(IEnumerable<Expression> roots, int fromVariable = -1)
    {
        HashSet<Expression> seen = [];
        Stack<Expression?> open = new(roots);
        while (open.TryPop(out Expression? node))
        {
            if (node?.LastVariable >= fromVariable && seen.Add(node))
            {
                open.Push(node.Left);
                open.Push(node.Right);
            }
        }

        List<Expression> nodes = [.. seen];
        nodes.Sort((a, b) => a.Id - b.Id);
        return nodes;
    }

    public Expression Constant(double value) => Intern(Operation.Constant, null, null, value);

    public Expression Variable(int index) => Intern(Operation.Variable, null, null, index);

    public Expression Make(Operation operation, Expression a, Expression? b = null)
    {
        if (a.IsConstant && b?.IsConstant != false)
        {
            return Constant(operation.Apply(a.Number, b?.Number ?? 0));
        }

        return operation switch
        {
            Operation.Negate when a.Operation == Operation.Negate => a.Left!,
            Operation.Add when a.Is(0) => b!,
            Operation.Add or Operation.Subtract when b!.Is(0) => a,
            Operation.Subtract when a == b => Constant(0),
            Operation.Subtract when a.Is(0) => -b!,
            Operation.Multiply when a.Is(0) || b!.Is(0) => Constant(0),
            Operation.Multiply when a.Is(1) => b!,
            Operation.Multiply or Operation.Divide when b!.Is(1) => a,
            Operation.Divide when a.Is(0) => a,
            Operation.Gate when b!.Is(0) => b,
            Operation.Gate when a.IsConstant => a.Number > 0 ? b! : Constant(operation.Apply(a.Number, 0)),
            Operation.Power when IsSmallWholeNumber(b!) => WholePower(a, (int)b!.Number),
            _ => Intern(operation, a, b, 0),
        };
    }

    /// <summary>The sum of the products of two lists, up to the end of the shorter.</summary>
    public Expression Dot(IEnumerable<Expression> a, IEnumerable<Expression> b) =>
        a.Zip(b).Aggregate(Constant(0), (sum, pair) => sum + pair.First * pair.Second);

    /// <summary>The formulas with other formulas in place of a run of variables.</summary>
    public Expression[] Substitute(Expression[] roots, int firstVariable, Expression[] values)
    {
        Dictionary<Expression, Expression> replaced = [];
        Expression? Replace(Expression? node) => node is null ? null : replaced.GetValueOrDefault(node, node);
        foreach (Expression node in Reachable(roots, firstVariable))
        {
            if (node.Operation != Operation.Variable)
            {
                replaced[node] = Make(node.Operation, Replace(node.Left)!, Replace(node.Right));
            }
            else if (node.LastVariable < firstVariable + values.Length)
            {
                replaced[node] = values[node.LastVariable - firstVariable];
            }
        }

        return [.. roots.Select(root => Replace(root)!)];
    }

    /// <summary>
    /// The exact derivatives of a formula with respect to a run of variables, by the chain rule in reverse.
    /// </summary>
    public Expression[] Gradient(Expression root, int firstVariable, int count)
    {
        Dictionary<Expression, Expression> sensitivity = new() { [root] = Constant(1) };
        List<Expression> nodes = Reachable([root], firstVariable);
        for (int k = nodes.Count - 1; k >= 0; k--)
        {
            Expression node = nodes[k];
            for (int side = 0; side < node.Operation.Arity(); side++)
            {
                Expression argument = side == 0 ? node.Left! : node.Right!;
                if (argument.LastVariable >= firstVariable)
                {
                    Expression soFar = sensitivity.GetValueOrDefault(argument, Constant(0));
                    sensitivity[argument] = GatedSum(soFar, PassedOn(sensitivity[node], node, side == 0));
                }
            }
        }

        IEnumerable<Expression> variables = Enumerable.Range(firstVariable, count).Select(Variable);
        return [.. variables.Select(variable => sensitivity.GetValueOrDefault(variable, Constant(0)))];
    }

    private static bool IsSmallWholeNumber(Expression exponent) =>
        exponent.IsConstant && double.IsInteger(exponent.Number) && Math.Abs(exponent.Number) <= MaxUnrolledPower;

    // A branch that is not taken may have slopes that are NaN. So its gate stays outside every product and sum.
    private Expression PassedOn(Expression sensitivity, Expression node, bool first)
    {
        (Expression gate, Expression inner) = Ungated(sensitivity);
        if (node.Operation != Operation.Gate)
        {
            return Make(Operation.Gate, gate, inner * Partial(node, first));
        }

        return first ? Constant(0) : Make(Operation.Gate, Make(Operation.Gate, gate, node.Left!), inner);
    }

    private Expression GatedSum(Expression a, Expression b)
    {
        (Expression gate, Expression first) = Ungated(a);
        (Expression otherGate, Expression second) = Ungated(b);
        if (gate == otherGate)
        {
            return Make(Operation.Gate, gate, first + second);
        }

        return gate.IsConstant || otherGate.IsConstant ? a + b : Make(Operation.Gate, Make(Operation.Max, gate, otherGate), a + b);
    }

    private (Expression Gate, Expression Inner) Ungated(Expression formula) =>
        formula.Operation == Operation.Gate ? (formula.Left!, formula.Right!) : (Constant(1), formula);

    // At a kink, the mean of the two slopes.
    private Expression Partial(Expression node, bool first)
    {
        Expression a = node.Left!;
        Expression b = node.Right ?? a;
        Expression one = Constant(1);
        return node.Operation switch
        {
            Operation.Negate => -one,
            Operation.Sin => Make(Operation.Cos, a),
            Operation.Cos => -Make(Operation.Sin, a),
            Operation.Tan => one + node * node,
            Operation.Asin => one / Make(Operation.Sqrt, one - a * a),
            Operation.Acos => -one / Make(Operation.Sqrt, one - a * a),
            Operation.Atan => one / (one + a * a),
            Operation.Sinh => Make(Operation.Cosh, a),
            Operation.Cosh => Make(Operation.Sinh, a),
            Operation.Tanh => one - node * node,
            Operation.Exp => node,
            Operation.Log => one / a,
            Operation.Sqrt => Constant(0.5) / node,
            Operation.Abs => Make(Operation.Sign, a),
            Operation.Add or Operation.Wrap => one,
            Operation.Subtract => first ? one : -one,
            Operation.Multiply => first ? b : a,
            Operation.Divide => first ? one / b : -node / b,
            Operation.Power => first ? b * Make(Operation.Power, a, b - one) : node * Make(Operation.Log, a),
            Operation.Atan2 => (first ? b : -a) / (a * a + b * b),
            Operation.Min => Step(first ? b - a : a - b),
            Operation.Max => Step(first ? a - b : b - a),
            _ => Constant(0),
        };
    }

    // One where the argument is positive, and zero where it is negative.
    private Expression Step(Expression argument) => Constant(0.5) * (Constant(1) + Make(Operation.Sign, argument));

    private Expression WholePower(Expression a, int exponent)
    {
        Expression result = Constant(1);
        Expression square = a;
        for (int bits = Math.Abs(exponent); bits != 0; bits >>= 1)
        {
            if ((bits & 1) != 0)
            {
                result *= square;
            }

            if (bits > 1)
            {
                square *= square;
            }
        }

        return exponent < 0 ? Constant(1) / result : result;
    }

    private Expression Intern(Operation operation, Expression? a, Expression? b, double number)
    {
        Key key = new(operation, a, b, BitConverter.DoubleToInt64Bits(number));
        if (known.TryGetValue(key, out Expression? node))
        {
            return node;
        }

        if (known.Count >= MaxNodes)
        {
            throw new ProblemException("dynamics", Invariant(
                $"The formulas and their derivatives take more than the limit of {MaxNodes} operations."));
        }

        node = new Expression(this, known.Count, operation, a, b, number);
        known[key] = node;
        return node;
    }

    private sealed record Key(Operation Operation, Expression? Left, Expression? Right, long Bits);
}
