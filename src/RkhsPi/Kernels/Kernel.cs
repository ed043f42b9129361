using RkhsPi.Support;

namespace RkhsPi;

/// <summary>How a kernel falls off with the distance r. Each is written here in s = γ r.</summary>
public enum KernelProfile
{
    /// <summary>exp(−s²). The most accurate on smooth problems.</summary>
    Gaussian = 0,

    /// <summary>exp(−s) (1 + s). The least smooth.</summary>
    Matern32 = 1,

    /// <summary>exp(−s) (3 + 3s + s²). Suits value functions with the kinks that input limits cause.</summary>
    Matern52 = 2,

    /// <summary>1 / √(1 + s²).</summary>
    InverseMultiquadric = 3,

    /// <summary>
    /// (1 − s)ᵐ ((m² − 1)s² + 3ms + 3) for s &lt; 1 and zero beyond, where m = ⌊N/2⌋ + 5 in N dimensions.
    /// </summary>
    WendlandC4 = 4,

    /// <summary>1 / (1 + s²). The cheapest to evaluate, since it needs no exponential and no root.</summary>
    InverseQuadratic = 5,
}

/// <summary>The kernel k(x, y) = φ(|x − y|) ⟨x, y⟩ᵖ. Its functions vanish to order p at the origin.</summary>
public sealed record Kernel
{
    internal const int MaxDegree = 6;

    /// <summary>Creates a kernel.</summary>
    /// <param name="profile">The radial part φ.</param>
    /// <param name="gamma">The shape γ: smaller is flatter.</param>
    /// <param name="degree">The power p, from 0 (a radial kernel) to 6.</param>
    public Kernel(KernelProfile profile, double gamma, int degree)
    {
        Profile = Guard.Defined(profile, "kernel profile");
        if (gamma is not (>= 1e-30 and <= 1e30))
        {
            throw new ArgumentException(Invariant($"gamma must be from 1e-30 to 1e30, but is {gamma}."));
        }

        Gamma = gamma;
        Degree = Guard.InRange(degree, 0, MaxDegree, "degree");
    }

    /// <summary>The radial part φ.</summary>
    public KernelProfile Profile { get; }

    /// <summary>The shape γ: smaller is flatter.</summary>
    public double Gamma { get; }

    /// <summary>The power p of ⟨x, y⟩.</summary>
    public int Degree { get; }

    /// <summary>The vector width of every loop over this kernel. Tests and benchmarks force it.</summary>
    internal int VectorBits { get; init; } = Compute.VectorBits;

    /// <inheritdoc/>
    public override string ToString() => Invariant($"{Profile}, degree {Degree}, gamma {Gamma:G4}");
}
