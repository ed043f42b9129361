namespace RkhsPi.Formulas;

/// <summary>Builds formulas with shared parts and folded constants. Nothing here recurses, so any depth is safe.</summary>
internal sealed class ExpressionGraph
{
    public const int MaxNodes = 1_000_000;

    private readonly Dictionary<Key, Expression> known = [];

    /// <summary>The nodes that the roots use, arguments first. Those with no variable from the given index on are left out.</summary>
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
            Operation.Subtract when a.Is(0) => -b!,
            Operation.Multiply when a.Is(0) || b!.Is(0) => Constant(0),
            Operation.Multiply when a.Is(1) => b!,
            Operation.Multiply or Operation.Divide when b!.Is(1) => a,
            Operation.Divide when a.Is(0) => a,
            Operation.Power when b!.IsConstant && double.IsInteger(b.Number) && Math.Abs(b.Number) <= 64 => WholePower(a, (int)b.Number),
            _ => Intern(operation, a, b, 0),
        };
    }

    /// <summary>The formulas with every variable from the given index on set to zero.</summary>
    public Expression[] WithZeros(Expression[] roots, int fromVariable)
    {
        Dictionary<Expression, Expression> replaced = [];
        Expression? Replace(Expression? node) => node is null ? null : replaced.GetValueOrDefault(node, node);
        foreach (Expression node in Reachable(roots, fromVariable))
        {
            replaced[node] = node.Operation == Operation.Variable ? Constant(0) : Make(node.Operation, Replace(node.Left)!, Replace(node.Right));
        }

        return [.. roots.Select(root => Replace(root)!)];
    }

    /// <summary>The exact derivatives of a formula with respect to a run of variables, by the chain rule in reverse.</summary>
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
                    sensitivity[argument] = sensitivity.GetValueOrDefault(argument, Constant(0)) + sensitivity[node] * Partial(node, side == 0);
                }
            }
        }

        return [.. Enumerable.Range(firstVariable, count).Select(index => sensitivity.GetValueOrDefault(Variable(index), Constant(0)))];
    }

    // At a kink, the mean of the two slopes.
    private Expression Partial(Expression node, bool first)
    {
        Expression a = node.Left!, b = node.Right ?? a, one = Constant(1);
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
            Operation.Add => one,
            Operation.Subtract => first ? one : -one,
            Operation.Multiply => first ? b : a,
            Operation.Divide => first ? one / b : -node / b,
            Operation.Power => first ? b * Make(Operation.Power, a, b - one) : node * Make(Operation.Log, a),
            Operation.Atan2 => (first ? b : -a) / (a * a + b * b),
            Operation.Min or Operation.Max => Constant(0.5) * (one + Make(Operation.Sign, first == (node.Operation == Operation.Max) ? a - b : b - a)),
            _ => Constant(0),
        };
    }

    private Expression WholePower(Expression a, int exponent)
    {
        Expression result = Constant(1);
        for (int bits = Math.Abs(exponent); bits != 0; bits >>= 1, a = bits == 0 ? a : a * a)
        {
            result = (bits & 1) != 0 ? result * a : result;
        }

        return exponent < 0 ? Constant(1) / result : result;
    }

    private Expression Intern(Operation operation, Expression? a, Expression? b, double number)
    {
        Key key = new(operation, a, b, BitConverter.DoubleToInt64Bits(number));
        if (!known.TryGetValue(key, out Expression? node))
        {
            known[key] = node = known.Count < MaxNodes ? new(this, known.Count, operation, a, b, number)
                : throw new ProblemException("dynamics", Invariant($"The formulas and their derivatives take more than the limit of {MaxNodes} operations."));
        }

        return node;
    }

    private sealed record Key(Operation Operation, Expression? Left, Expression? Right, long Bits);
}
