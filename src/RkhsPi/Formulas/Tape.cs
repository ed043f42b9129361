using System.Runtime.CompilerServices;

namespace RkhsPi.Formulas;

/// <summary>
/// Formulas as a straight list of instructions over a few registers. Running it needs no generated code,
/// and is safe from many threads.
/// </summary>
internal sealed class Tape
{
    // 128 KB. Only the derivatives of very large models need more, and those take the heap.
    private const int MaxStackRegisters = 16384;

    private readonly Instruction[] instructions;
    private readonly (int Output, int Register)[] results;
    private readonly double[] constants;
    private readonly int registerCount;

    public Tape(Expression[] outputs)
    {
        constants = [.. outputs.Select(output => output.IsConstant ? output.Number : 0)];
        List<Expression> nodes = ExpressionGraph.Reachable(outputs, fromVariable: 0);
        Dictionary<Expression, int> lastUse = [], registerOf = [];
        for (int k = 0; k < nodes.Count; k++)
        {
            lastUse[nodes[k].Left ?? nodes[k]] = lastUse[nodes[k].Right ?? nodes[k]] = k;
        }

        Array.ForEach(outputs, output => lastUse[output] = int.MaxValue);

        // Register 0 holds the instruction's own number, which serves as its constant argument.
        Stack<int> free = [];
        (instructions, registerCount) = (new Instruction[nodes.Count], 1);
        for (int k = 0; k < nodes.Count; k++)
        {
            Expression node = nodes[k];
            int Argument(Expression? argument) => argument is null || argument.IsConstant ? 0 : registerOf[argument];
            void Release(Expression? argument)
            {
                if (argument is { IsConstant: false } && lastUse[argument] == k)
                {
                    free.Push(registerOf[argument]);
                }
            }

            Release(node.Left);
            Release(node.Right == node.Left ? null : node.Right);
            registerOf[node] = free.TryPop(out int register) ? register : registerCount++;
            double number = node.Left?.IsConstant == true ? node.Left.Number : node.Right?.IsConstant == true ? node.Right.Number : 0;
            instructions[k] = new(node.Operation, registerOf[node], node.Operation == Operation.Variable ? (int)node.Number : Argument(node.Left), Argument(node.Right), number);
        }

        results = [.. Enumerable.Range(0, outputs.Length).Where(i => !outputs[i].IsConstant).Select(i => (i, registerOf[outputs[i]]))];
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(ReadOnlySpan<double> variables, Span<double> outputs)
    {
        Span<double> registers = registerCount > MaxStackRegisters ? new double[registerCount] : stackalloc double[registerCount];
        foreach (ref readonly Instruction step in instructions.AsSpan())
        {
            registers[0] = step.Number;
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

    private readonly record struct Instruction(Operation Operation, int Target, int Left, int Right, double Number);
}
