using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// The hot loops, compiled for one profile and one vector width. This is the one place that chooses both.
/// </summary>
internal abstract unsafe class KernelLoops
{
    /// <summary>How many points, or centers, a loop takes at once: two registers' worth.</summary>
    public abstract int Width { get; }

    public static KernelLoops For(Kernel kernel) => kernel.Profile switch
    {
        KernelProfile.Gaussian => For<Gaussian>(kernel.VectorBits),
        KernelProfile.Matern32 => For<Matern32>(kernel.VectorBits),
        KernelProfile.Matern52 => For<Matern52>(kernel.VectorBits),
        KernelProfile.InverseMultiquadric => For<InverseMultiquadric>(kernel.VectorBits),
        KernelProfile.InverseQuadratic => For<InverseQuadratic>(kernel.VectorBits),
        _ => For<Wendland>(kernel.VectorBits),
    };

    /// <summary>About how many floating-point operations one term takes at one point.</summary>
    public static double FlopsPerTerm(int dimension) => 8.0 * dimension + 80;

    public abstract void Gram(in GramJob job, int item);

    public abstract void Gradients(in GradientJob job, int item);

    public abstract double Evaluate(PointEvaluator evaluator, double* point, double* gradient, out double nearest);

    /// <summary>The profile at one squared distance, for code that is not hot.</summary>
    public abstract (double Phi0, double Phi1, double Phi2) Profile(in KernelShape shape, double r2);

    private static KernelLoops For<TProfile>(int vectorBits)
        where TProfile : struct, IProfile => vectorBits switch
        {
            512 => new Compiled<Lanes512, TProfile>(),
            256 => new Compiled<Lanes256, TProfile>(),
            128 => new Compiled<Lanes128, TProfile>(),
            _ => new Compiled<Lanes64, TProfile>(),
        };

    private sealed class Compiled<T, TProfile> : KernelLoops
        where T : unmanaged, ILanes<T>
        where TProfile : struct, IProfile
    {
        public override int Width => 2 * T.Count;

        public override void Gram(in GramJob job, int item) => job.Run<LanePair<T>, TProfile>(item);

        public override void Gradients(in GradientJob job, int item) => job.Run<LanePair<T>, TProfile>(item);

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public override double Evaluate(
            PointEvaluator evaluator, double* point, double* gradient, out double nearest) =>
            evaluator.Evaluate<T, TProfile>(point, gradient, out nearest);

        public override (double Phi0, double Phi1, double Phi2) Profile(in KernelShape shape, double r2)
        {
            TProfile.At(shape, new Lanes64(r2), out Lanes64 phi0, out Lanes64 phi1, out Lanes64 phi2);
            return (Lanes64.Sum(phi0), Lanes64.Sum(phi1), Lanes64.Sum(phi2));
        }
    }
}
