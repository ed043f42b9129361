using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

internal static class Angle
{
    /// <summary>The same angle within (−π, π].</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Wrap(double angle)
    {
        if (angle > -Math.PI && angle <= Math.PI)
        {
            return angle;
        }

        double rest = angle % Math.Tau;
        if (rest > Math.PI)
        {
            return rest - Math.Tau;
        }

        return rest <= -Math.PI ? rest + Math.Tau : rest;
    }
}
