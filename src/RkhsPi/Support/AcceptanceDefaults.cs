namespace RkhsPi.Support;

/// <summary>What solving, iterating, verifying and exporting all accept unless the caller says otherwise.</summary>
internal static class AcceptanceDefaults
{
    /// <summary>
    /// The largest relative HJB residual or value error of a controller that passes. A residual of this size everywhere
    /// puts v as far off, and the closed-loop cost off by about its square.
    /// </summary>
    public const double Tolerance = 0.05;

    /// <summary>
    /// The share by which a passing controller's closed-loop cost may exceed that of optimal trajectories. Predictive
    /// control loses a quarter or more on a swing-up, and LQR as much wherever it is worth replacing.
    /// </summary>
    public const double Loss = 0.1;
}
