namespace RkhsPi.Formulas;

/// <summary>Writes part of a formula for a message. Definitions and parameters appear as what they stand for.</summary>
/// <param name="names">The name of each variable.</param>
internal sealed class FormulaPrinter(IReadOnlyList<string> names)
{
    // What lies deeper is shown as dots, and a formula is made shallower until it fits.
    private const int MostDepth = 8;
    private const int MostCharacters = 70;

    private enum Precedence
    {
        Sum,
        Product,
        Power,
        Atom,
    }

    public string Print(Expression formula)
    {
        string text = Print(formula, Precedence.Sum, MostDepth);
        for (int depth = MostDepth - 1; depth > 0 && text.Length > MostCharacters; depth--)
        {
            text = Print(formula, Precedence.Sum, depth);
        }

        return text;
    }

    private string Print(Expression node, Precedence needed, int depth)
    {
        if (depth == 0 && node.Left is not null)
        {
            return "...";
        }

        string Left(Precedence precedence) => Print(node.Left!, precedence, depth - 1);
        string Right(Precedence precedence) => Print(node.Right!, precedence, depth - 1);
        string Name() => node.Operation.Name();
        (string text, Precedence own) = node.Operation switch
        {
            Operation.Constant => (Invariant($"{node.Number:G6}"), node.Number < 0 ? Precedence.Product : Precedence.Atom),
            Operation.Variable => (names[node.LastVariable], Precedence.Atom),
            Operation.Negate => ($"-{Left(Precedence.Power)}", Precedence.Product),
            Operation.Add => ($"{Left(Precedence.Sum)} + {Right(Precedence.Sum)}", Precedence.Sum),
            Operation.Subtract => ($"{Left(Precedence.Sum)} - {Right(Precedence.Product)}", Precedence.Sum),
            Operation.Multiply when node.Left == node.Right => ($"{Left(Precedence.Atom)}^2", Precedence.Power),
            Operation.Multiply => ($"{Left(Precedence.Product)}*{Right(Precedence.Product)}", Precedence.Product),
            Operation.Divide => ($"{Left(Precedence.Product)}/{Right(Precedence.Power)}", Precedence.Product),
            Operation.Power => ($"{Left(Precedence.Atom)}^{Right(Precedence.Atom)}", Precedence.Power),
            Operation.Gate => ($"if({Left(Precedence.Sum)} > 0, {Right(Precedence.Sum)}, 0)", Precedence.Atom),
            _ when node.Right is null => ($"{Name()}({Left(Precedence.Sum)})", Precedence.Atom),
            _ => ($"{Name()}({Left(Precedence.Sum)}, {Right(Precedence.Sum)})", Precedence.Atom),
        };
        return own < needed ? $"({text})" : text;
    }
}
