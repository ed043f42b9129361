namespace RkhsPi;

/// <summary>What an input from a <see cref="Controller"/> is worth. Whatever the status, the input is finite and within its limits.</summary>
public enum ControlStatus
{
    /// <summary>The state is in the domain, and no limit is active.</summary>
    Ok = 0,

    /// <summary>The state is in the domain, and an input is at its limit.</summary>
    Saturated = 1,

    /// <summary>The state is outside the domain, but near the training states. The learned law still acts, and fades into LQR's further out.</summary>
    OutsideDomain = 2,

    /// <summary>The state is far outside the trained region, or the model failed there. The input is the limited LQR law's.</summary>
    LqrFallback = 3,

    /// <summary>The state holds NaN or infinity. The input is the holding input, and the value and gradient are NaN.</summary>
    StateNotFinite = 4,
}
