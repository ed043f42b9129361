using System.Reflection;
using System.Reflection.Emit;
using System.Runtime.CompilerServices;

namespace RkhsPi.Formulas;

/// <summary>Formulas as machine code. It is given the first of the variables and of the outputs, and checks no bounds.</summary>
internal delegate void CompiledFormulas(ref double variables, ref double outputs);

/// <summary>Turns formulas into machine code, which gives the same bits as a <see cref="Tape"/> several times as fast.</summary>
internal static class TapeCompiler
{
    // The JIT takes long over a larger method, and no longer optimizes it.
    private const int MostOperations = 1500;

    private static readonly MethodInfo Apply = new Func<Operation, double, double, double>(Operations.Apply).Method;
    private static readonly MethodInfo Sqrt = new Func<double, double>(Math.Sqrt).Method;
    private static readonly MethodInfo Abs = new Func<double, double>(Math.Abs).Method;
    private static readonly MethodInfo SinCos = new SineAndCosine(WriteSineAndCosine).Method;

    private delegate double SineAndCosine(double angle, out double cosine);

    /// <summary>Null if the formulas are too large, or the runtime cannot generate code, as under native AOT.</summary>
    /// <param name="nodes">The nodes that are not constant, arguments first.</param>
    /// <param name="outputs">The formulas.</param>
    public static CompiledFormulas? Compile(List<Expression> nodes, Expression[] outputs)
    {
        if (!RuntimeFeature.IsDynamicCodeCompiled || nodes.Count > MostOperations || outputs.Length == 0)
        {
            return null;
        }

        // The unused first argument makes a closed delegate, whose calls need no shuffle of the registers.
        Type reference = typeof(double).MakeByRefType();
        DynamicMethod method = new("Formulas", null, [typeof(object), reference, reference], typeof(TapeCompiler));
        ILGenerator code = method.GetILGenerator();
        Dictionary<Expression, LocalBuilder> locals = [];
        ILookup<Expression, Expression> ofAngle =
            nodes.Where(node => node.Operation is Operation.Sin or Operation.Cos).ToLookup(node => node.Left!);
        foreach (Expression node in nodes.Where(node => !locals.ContainsKey(node)))
        {
            if (node.Operation is Operation.Sin or Operation.Cos && ofAngle[node.Left!].Count() == 2)
            {
                ComputeBoth(code, locals, [.. ofAngle[node.Left!].OrderBy(each => each.Operation)]);
                continue;
            }

            Compute(code, locals, node);
            locals[node] = code.DeclareLocal(typeof(double));
            code.Emit(OpCodes.Stloc, locals[node]);
        }

        foreach ((int k, Expression output) in outputs.Index())
        {
            PushAddress(code, OpCodes.Ldarg_2, k);
            Push(code, locals, output);
            code.Emit(OpCodes.Stind_R8);
        }

        code.Emit(OpCodes.Ret);
        return method.CreateDelegate<CompiledFormulas>(new object());
    }

    // One call for the sine and the cosine of an angle takes little longer than one for either.
    private static void ComputeBoth(ILGenerator code, Dictionary<Expression, LocalBuilder> locals, Expression[] sineAndCosine)
    {
        Array.ForEach(sineAndCosine, node => locals[node] = code.DeclareLocal(typeof(double)));
        Push(code, locals, sineAndCosine[0].Left!);
        code.Emit(OpCodes.Ldloca, locals[sineAndCosine[1]]);
        code.Emit(OpCodes.Call, SinCos);
        code.Emit(OpCodes.Stloc, locals[sineAndCosine[0]]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static double WriteSineAndCosine(double angle, out double cosine)
    {
        (double sine, cosine) = Math.SinCos(angle);
        return sine;
    }

    private static void Compute(ILGenerator code, Dictionary<Expression, LocalBuilder> locals, Expression node)
    {
        if (node.Operation == Operation.Variable)
        {
            PushAddress(code, OpCodes.Ldarg_1, (int)node.Number);
            code.Emit(OpCodes.Ldind_R8);
        }
        else if (InstructionOf(node.Operation) is OpCode instruction)
        {
            Push(code, locals, node.Left!);
            if (node.Right is not null)
            {
                Push(code, locals, node.Right);
            }

            code.Emit(instruction);
        }
        else if (node.Operation is Operation.Sqrt or Operation.Abs)
        {
            Push(code, locals, node.Left!);
            code.Emit(OpCodes.Call, node.Operation == Operation.Sqrt ? Sqrt : Abs);
        }
        else
        {
            code.Emit(OpCodes.Ldc_I4, (int)node.Operation);
            Push(code, locals, node.Left!);
            Push(code, locals, node.Right ?? node.Left!);
            code.Emit(OpCodes.Call, Apply);
        }
    }

    private static OpCode? InstructionOf(Operation operation) => operation switch
    {
        Operation.Negate => OpCodes.Neg,
        Operation.Add => OpCodes.Add,
        Operation.Subtract => OpCodes.Sub,
        Operation.Multiply => OpCodes.Mul,
        Operation.Divide => OpCodes.Div,
        _ => null,
    };

    private static void Push(ILGenerator code, Dictionary<Expression, LocalBuilder> locals, Expression node)
    {
        if (node.IsConstant)
        {
            code.Emit(OpCodes.Ldc_R8, node.Number);
        }
        else
        {
            code.Emit(OpCodes.Ldloc, locals[node]);
        }
    }

    private static void PushAddress(ILGenerator code, OpCode list, int index)
    {
        code.Emit(list);
        code.Emit(OpCodes.Ldc_I4, index * sizeof(double));
        code.Emit(OpCodes.Add);
    }
}
