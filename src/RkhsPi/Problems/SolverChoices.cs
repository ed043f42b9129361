namespace RkhsPi;

/// <summary>The two ways to a controller.</summary>
public enum SolverMethod
{
    /// <summary>
    /// Solve the HJB equation for the value function. It is very accurate where that function is smooth.
    /// </summary>
    Value = 0,

    /// <summary>
    /// Fit the law to optimal trajectories. It copes with saturation and swing-ups, and it alone serves state limits,
    /// dynamics that are not affine in the inputs, a sample time and run-time parameters.
    /// </summary>
    Policy = 1,
}

/// <summary>How kernels and shapes are compared.</summary>
public enum ShapeRule
{
    /// <summary>The least residual on states that were not candidates.</summary>
    FreshResidual = 0,

    /// <summary>The paper's rule: the least greedy residual over the candidates.</summary>
    GreedyResidual = 1,
}

/// <summary>The inequalities that tell the true value function from false solutions of the HJB equation.</summary>
public enum ValueBounds
{
    /// <summary>v ≥ 0, which always holds.</summary>
    NonNegative = 0,

    /// <summary>α|x − x₀|² ≤ v ≤ β|x − x₀|².</summary>
    Quadratic = 1,
}
