using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RkhsPi.Formulas;

/// <summary>
/// Formulas as a straight list of instructions over a few registers. Running it needs no generated code,
/// and is safe from many threads.
/// </summary>
internal sealed class Tape
{
    // 128 KB. Only the derivatives of very large models need more, and those take the heap.
    private const int MaxStackRegisters = 16384;

    // This register holds the current instruction's own number, which serves as its constant argument.
    private const int ConstantRegister = 0;

    private readonly Instruction[] instructions;
    private readonly int registerCount;
    private readonly CompiledFormulas? compiled;
    private readonly int variableCount;

    // Each output that is constant, and where each of the others is after the last instruction.
    private readonly double[] constants;
    private readonly (int Output, int Register)[] results;

    /// <param name="outputs">The formulas.</param>
    /// <param name="isHot">Whether it will run so often that a few milliseconds of compiling pay.</param>
    public Tape(Expression[] outputs, bool isHot = false)
    {
        List<Expression> nodes = ExpressionGraph.Reachable(outputs, fromVariable: 0);
        compiled = isHot ? TapeCompiler.Compile(nodes, outputs) : null;
        variableCount = 1 + outputs.Select(output => output.LastVariable).DefaultIfEmpty().Max();
        Dictionary<Expression, int> lastUse = LastUses(nodes, outputs);
        Dictionary<Expression, int> registerOf = [];
        Stack<int> free = [];
        int RegisterOf(Expression? node) => node is null || node.IsConstant ? ConstantRegister : registerOf[node];

        instructions = new Instruction[nodes.Count];
        registerCount = 1;
        for (int k = 0; k < nodes.Count; k++)
        {
            Expression node = nodes[k];
            Expression? otherArgument = node.Right == node.Left ? null : node.Right;
            foreach (Expression? argument in (ReadOnlySpan<Expression?>)[node.Left, otherArgument])
            {
                if (argument is { IsConstant: false } && lastUse[argument] == k)
                {
                    free.Push(registerOf[argument]);
                }
            }

            registerOf[node] = free.TryPop(out int register) ? register : registerCount++;
            int left = node.Operation == Operation.Variable ? (int)node.Number : RegisterOf(node.Left);
            int right = RegisterOf(node.Right);
            instructions[k] = new Instruction(node.Operation, registerOf[node], left, right, ConstantArgument(node));
        }

        constants = [.. outputs.Select(output => output.IsConstant ? output.Number : 0)];
        IEnumerable<int> computed = Enumerable.Range(0, outputs.Length).Where(i => !outputs[i].IsConstant);
        results = [.. computed.Select(i => (i, registerOf[outputs[i]]))];
    }

    public int OutputCount => constants.Length;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Run(ReadOnlySpan<double> variables, Span<double> outputs)
    {
        if (compiled is null)
        {
            Interpret(variables, outputs);
            return;
        }

        // The slices check the lengths.
        compiled(
            ref MemoryMarshal.GetReference(variables[..variableCount]), ref MemoryMarshal.GetReference(outputs[..OutputCount]));
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Interpret(ReadOnlySpan<double> variables, Span<double> outputs)
    {
        bool fitsStack = registerCount <= MaxStackRegisters;
        Span<double> registers = fitsStack ? stackalloc double[registerCount] : new double[registerCount];
        foreach (ref readonly Instruction step in instructions.AsSpan())
        {
            registers[ConstantRegister] = step.Number;
            registers[step.Target] = step.Operation switch
            {
                Operation.Variable => variables[step.Left],
                Operation.Multiply => registers[step.Left] * registers[step.Right],
                Operation.Add => registers[step.Left] + registers[step.Right],
                Operation.Subtract => registers[step.Left] - registers[step.Right],
                _ => step.Operation.Apply(registers[step.Left], registers[step.Right]),
            };
        }

        constants.AsSpan().CopyTo(outputs);
        foreach ((int output, int register) in results)
        {
            outputs[output] = registers[register];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Run(ReadOnlySpan<double> variables)
    {
        double result = 0;
        Run(variables, new Span<double>(ref result));
        return result;
    }

    // The index of the last node that reads each node. Outputs are read after all of them.
    private static Dictionary<Expression, int> LastUses(List<Expression> nodes, Expression[] outputs)
    {
        Dictionary<Expression, int> lastUse = [];
        for (int k = 0; k < nodes.Count; k++)
        {
            lastUse[nodes[k].Left ?? nodes[k]] = k;
            lastUse[nodes[k].Right ?? nodes[k]] = k;
        }

        foreach (Expression output in outputs)
        {
            lastUse[output] = int.MaxValue;
        }

        return lastUse;
    }

    // Constants are folded, so at most one argument is one.
    private static double ConstantArgument(Expression node)
    {
        if (node.Left is { IsConstant: true })
        {
            return node.Left.Number;
        }

        return node.Right is { IsConstant: true } ? node.Right.Number : 0;
    }

    // For a variable, Left is the variable's index.
    private readonly record struct Instruction(Operation Operation, int Target, int Left, int Right, double Number);
}
