using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RkhsPi.Numerics;

namespace RkhsPi.Formulas;

/// <summary>
/// Formulas that run on eight points at once, which spreads the cost of reading each instruction. Every variable,
/// constant and result has a slot of its own, with the variables first. Each thread needs its own slots.
/// </summary>
internal sealed class PackTape
{
    // Beyond this the runtime's vector function turns to slow scalar code. Only a diverging run gets there.
    private const double LargestExponent = 700;

    // A tape that runs less often is not worth compiling. A shorter stretch does not repay a call, and the JIT takes long
    // over a longer one.
    private const int RunsBeforeCompiling = 2000;
    private const int ShortestStretch = 3;
    private const int LongestStretch = 400;

    private readonly PackInstruction[] instructions;
    private readonly (int Slot, double Value)[] constants;
    private readonly int[] outputSlots;
    private readonly int slotCount;

    // The stretch that begins at each instruction, if any, and its length. Threads may race for these, and all get the same bits.
    private (CompiledStretch? Code, int Length)[] stretches;
    private int runs;

    public PackTape(Expression[] outputs, int variableCount)
    {
        List<PackInstruction> steps = [];
        List<(int, double)> numbers = [];
        Dictionary<Expression, int> slotOf = [];
        Dictionary<Expression, int> sineSlotOfAngle = [];
        slotCount = variableCount;
        foreach (Expression node in ExpressionGraph.Reachable(outputs))
        {
            switch (node.Operation)
            {
                case Operation.Variable:
                    slotOf[node] = (int)node.Number;
                    break;
                case Operation.Constant:
                    slotOf[node] = slotCount++;
                    numbers.Add((slotOf[node], node.Number));
                    break;
                case Operation.Sin or Operation.Cos or Operation.Tan:
                    // One instruction fills two slots, with an angle's sine and its cosine.
                    if (!sineSlotOfAngle.TryGetValue(node.Left!, out int sine))
                    {
                        sine = slotCount;
                        slotCount += 2;
                        sineSlotOfAngle[node.Left!] = sine;
                        steps.Add(new PackInstruction(Operation.Sin, sine, slotOf[node.Left!], 0));
                    }

                    slotOf[node] = node.Operation == Operation.Sin ? sine : sine + 1;
                    if (node.Operation == Operation.Tan)
                    {
                        slotOf[node] = slotCount++;
                        steps.Add(new PackInstruction(Operation.Divide, slotOf[node], sine, sine + 1));
                    }

                    break;
                default:
                    slotOf[node] = slotCount++;
                    int leftSlot = slotOf[node.Left!];
                    int rightSlot = slotOf[node.Right ?? node.Left!];
                    steps.Add(new PackInstruction(node.Operation, slotOf[node], leftSlot, rightSlot));
                    break;
            }
        }

        instructions = [.. steps];
        stretches = new (CompiledStretch?, int)[steps.Count];
        constants = [.. numbers];
        outputSlots = [.. outputs.Select(output => slotOf[output])];
    }

    /// <summary>About how many products one run takes as long as.</summary>
    public int Effort => outputSlots.Length + instructions.Sum(step => step.Operation switch
    {
        Operation.Add or Operation.Subtract or Operation.Multiply or Operation.Negate => 3,
        Operation.Divide or Operation.Sqrt or Operation.Abs or Operation.Sign or Operation.Min or Operation.Max => 10,
        Operation.Gate => 10,
        Operation.Wrap => 20,
        Operation.Sin or Operation.Exp or Operation.Log or Operation.Tanh => 60,
        _ => 250,
    });

    public AlignedArray<Pack> CreateSlots()
    {
        AlignedArray<Pack> slots = new(slotCount);
        foreach ((int slot, double value) in constants)
        {
            slots[slot] = Packs.Of(value);
        }

        return slots;
    }

    /// <summary>Runs on the variables at the start of the slots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run(Span<Pack> slots, Span<Pack> outputs)
    {
        if (runs < RunsBeforeCompiling && Interlocked.Increment(ref runs) == RunsBeforeCompiling)
        {
            Compile();
        }

        ReadOnlySpan<(CompiledStretch? Code, int Length)> compiled = stretches;
        for (int k = 0; k < compiled.Length; k++)
        {
            if (compiled[k].Code is { } stretch)
            {
                stretch.Run(slots);
                k += compiled[k].Length - 1;
                continue;
            }

            ref readonly PackInstruction step = ref instructions[k];
            switch (step.Operation)
            {
                case Operation.Multiply:
                    slots[step.Target] = slots[step.Left] * slots[step.Right];
                    break;
                case Operation.Add:
                    slots[step.Target] = slots[step.Left] + slots[step.Right];
                    break;
                case Operation.Subtract:
                    slots[step.Target] = slots[step.Left] - slots[step.Right];
                    break;
                case Operation.Divide:
                    slots[step.Target] = slots[step.Left] / slots[step.Right];
                    break;
                case Operation.Negate:
                    slots[step.Target] = -slots[step.Left];
                    break;
                case Operation.Sin:
                    Trigonometry.SinCos(in slots[step.Left], out slots[step.Target], out slots[step.Target + 1]);
                    break;
                default:
                    slots[step.Target] = Apply(step.Operation, slots[step.Left], slots[step.Right]);
                    break;
            }
        }

        for (int i = 0; i < outputSlots.Length; i++)
        {
            outputs[i] = slots[outputSlots[i]];
        }
    }

    /// <summary>Turns the stretches of plain arithmetic into machine code, where the runtime can.</summary>
    public void Compile()
    {
        if (!RuntimeFeature.IsDynamicCodeCompiled)
        {
            return;
        }

        int[] lastReader = new int[slotCount];
        foreach ((int k, PackInstruction step) in instructions.Index())
        {
            lastReader[step.Left] = lastReader[step.Right] = k;
        }

        Array.ForEach(outputSlots, slot => lastReader[slot] = int.MaxValue);
        var compiled = new (CompiledStretch?, int)[instructions.Length];
        for (int first = 0; first < instructions.Length; first++)
        {
            PackInstruction[] steps =
                [.. instructions.Skip(first).Take(LongestStretch).TakeWhile(step => CompiledStretch.CanCompile(step.Operation))];
            if (steps.Length >= ShortestStretch)
            {
                int last = first + steps.Length - 1;
                compiled[first] = (new CompiledStretch(steps, slot => lastReader[slot] > last), steps.Length);
                first = last;
            }
        }

        Volatile.Write(ref stretches, compiled);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static Pack Apply(Operation operation, Pack a, Pack b) => operation switch
    {
        Operation.Sqrt => Vector512.Sqrt(a),
        Operation.Abs => Vector512.Abs(a),
        Operation.Min => Vector512.Min(a, b),
        Operation.Max => Vector512.Max(a, b),
        Operation.Sign => (Packs.Below(Pack.Zero, a) & Pack.One) - (Packs.Below(a, Pack.Zero) & Pack.One),
        Operation.Gate => Packs.Below(Pack.Zero, a) & b,
        Operation.Wrap => Wrap(a),
        Operation.Atan => Trigonometry.Atan(a),
        Operation.Exp => Exp(a),
        Operation.Log => Vector512.Log(a),
        Operation.Tanh => Pack.One - Packs.Of(2) / (Exp(a + a) + Pack.One),
        _ => LaneByLane(operation, a, b),
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static Pack Exp(Pack a) =>
        Vector512.Exp(Vector512.Clamp(a, Packs.Of(-LargestExponent), Packs.Of(LargestExponent)));

    // Rounding to whole turns leaves half a turn with either sign, and a formula's is positive.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pack Wrap(Pack angle)
    {
        Pack wrapped = Packs.Wrap(angle);
        return Packs.Select(Packs.Below(Packs.Of(-Math.PI), wrapped), wrapped, wrapped + Packs.Of(Math.Tau));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static Pack LaneByLane(Operation operation, Pack a, Pack b)
    {
        for (int lane = 0; lane < Packs.Lanes; lane++)
        {
            Packs.Lane(ref a, lane) = operation.Apply(Packs.Lane(ref a, lane), Packs.Lane(ref b, lane));
        }

        return a;
    }
}
