using System.Diagnostics.CodeAnalysis;
using System.Reflection;
using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

internal static class WarmUp
{
    private const DynamicallyAccessedMemberTypes Code =
        DynamicallyAccessedMemberTypes.PublicMethods | DynamicallyAccessedMemberTypes.NonPublicMethods
        | DynamicallyAccessedMemberTypes.PublicConstructors;

    /// <summary>Compiles all methods of a type, for paths that no simple case is sure to take.</summary>
    public static void Compile([DynamicallyAccessedMembers(Code)] Type type)
    {
        const BindingFlags Own = BindingFlags.DeclaredOnly | BindingFlags.Public | BindingFlags.NonPublic
            | BindingFlags.Instance | BindingFlags.Static;
        foreach (MethodBase method in type.GetMethods(Own).Concat<MethodBase>(type.GetConstructors()))
        {
            RuntimeHelpers.PrepareMethod(method.MethodHandle);
        }
    }

    /// <summary>Runs a toy case on a second core, if there is one, to have its code compiled early.</summary>
    public static void Start(Action work, bool isBackground)
    {
        void RunQuietly()
        {
            try
            {
                work();
            }
            catch (InvalidOperationException)
            {
                // A setting in the environment is wrong. The solve itself will meet that, and report it.
            }
        }

        if (Compute.Threads > 1)
        {
            new Thread(RunQuietly) { IsBackground = isBackground, Name = "RkhsPi warm-up" }.UnsafeStart();
        }
    }
}
