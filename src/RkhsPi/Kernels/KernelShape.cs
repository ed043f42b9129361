namespace RkhsPi.Kernels;

/// <summary>The constants of a kernel, in the form in which the loops use them.</summary>
internal readonly struct KernelShape(Kernel kernel, int dimension)
{
    /// <summary>γ².</summary>
    public readonly double GammaSquared = kernel.Gamma * kernel.Gamma;

    /// <summary>The power p of ⟨x, y⟩.</summary>
    public readonly int Degree = kernel.Degree;

    /// <summary>p again, which spares the loops a conversion.</summary>
    public readonly double Power = kernel.Degree;

    /// <summary>p (p − 1), the factor in the second derivative of tᵖ.</summary>
    public readonly double FallingPower = kernel.Degree * (kernel.Degree - 1);

    public readonly int WendlandPower = Wendland.Power(dimension);
}
