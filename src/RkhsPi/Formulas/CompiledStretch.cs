using System.Diagnostics.CodeAnalysis;
using System.Numerics;
using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using RkhsPi.Numerics;

namespace RkhsPi.Formulas;

/// <summary>One operation of a <see cref="PackTape"/>, on its slots.</summary>
internal readonly record struct PackInstruction(Operation Operation, int Target, int Left, int Right);

/// <summary>
/// A stretch of a tape's arithmetic as machine code. It gives the same bits as the tape, but keeps in registers whatever
/// nothing else reads.
/// </summary>
internal sealed class CompiledStretch
{
    private static readonly bool IsWide = Vector512.IsHardwareAccelerated;
    private static readonly Type Register = IsWide ? typeof(Pack) : typeof(Vector<double>);
    private static readonly int Width = IsWide ? Pack.Count : Vector<double>.Count;

    private readonly Code code;
    private readonly int slotCount;

    /// <param name="steps">Instructions that <see cref="CanCompile"/>.</param>
    /// <param name="isReadLater">Whether a slot must hold its value afterward.</param>
    [RequiresDynamicCode("It generates code.")]
    public CompiledStretch(PackInstruction[] steps, Func<int, bool> isReadLater)
    {
        // The unused first argument makes a closed delegate, whose calls need no shuffle of the registers.
        DynamicMethod method = new("Packs", null, [typeof(object), typeof(double).MakeByRefType()], typeof(CompiledStretch));
        ILGenerator il = method.GetILGenerator();
        Dictionary<int, LocalBuilder> locals = [];
        foreach (PackInstruction step in steps)
        {
            MethodInfo operation = MethodOf(step.Operation)!;
            foreach (int slot in new[] { step.Left, step.Right }.Take(operation.GetParameters().Length))
            {
                Push(il, locals, slot);
            }

            il.Emit(OpCodes.Call, operation);
            locals[step.Target] = il.DeclareLocal(Register);
            il.Emit(OpCodes.Stloc, locals[step.Target]);
            if (isReadLater(step.Target))
            {
                PushAddress(il, step.Target);
                Push(il, locals, step.Target);
                il.Emit(OpCodes.Stobj, Register);
            }
        }

        il.Emit(OpCodes.Ret);
        code = method.CreateDelegate<Code>(new object());
        slotCount = 1 + steps.Max(step => Math.Max(step.Target, Math.Max(step.Left, step.Right)));
    }

    // It works on one register of each slot, and is given that of the first.
    private delegate void Code(ref double slots);

    public static bool CanCompile(Operation operation) => MethodOf(operation) is not null;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Run(Span<Pack> slots)
    {
        Span<double> numbers = MemoryMarshal.Cast<Pack, double>(slots[..slotCount]);
        for (int lane = 0; lane < Packs.Lanes; lane += Width)
        {
            code(ref numbers[lane]);
        }
    }

    private static MethodInfo? MethodOf(Operation operation) => operation switch
    {
        Operation.Add => Binary(Vector512.Add, Vector.Add),
        Operation.Subtract => Binary(Vector512.Subtract, Vector.Subtract),
        Operation.Multiply => Binary(Vector512.Multiply, Vector.Multiply),
        Operation.Divide => Binary(Vector512.Divide, Vector.Divide),
        Operation.Negate => Unary(Vector512.Negate, Vector.Negate),
        Operation.Sqrt => Unary(Vector512.Sqrt, Vector.SquareRoot),
        Operation.Abs => Unary(Vector512.Abs, Vector.Abs),
        _ => null,
    };

    private static MethodInfo Binary(Func<Pack, Pack, Pack> wide, Func<Vector<double>, Vector<double>, Vector<double>> narrow) =>
        IsWide ? wide.Method : narrow.Method;

    private static MethodInfo Unary(Func<Pack, Pack> wide, Func<Vector<double>, Vector<double>> narrow) =>
        IsWide ? wide.Method : narrow.Method;

    private static void Push(ILGenerator il, Dictionary<int, LocalBuilder> locals, int slot)
    {
        if (locals.TryGetValue(slot, out LocalBuilder? local))
        {
            il.Emit(OpCodes.Ldloc, local);
            return;
        }

        PushAddress(il, slot);
        il.Emit(OpCodes.Ldobj, Register);
    }

    private static void PushAddress(ILGenerator il, int slot)
    {
        il.Emit(OpCodes.Ldarg_1);
        il.Emit(OpCodes.Ldc_I4, slot * Unsafe.SizeOf<Pack>());
        il.Emit(OpCodes.Add);
    }
}
