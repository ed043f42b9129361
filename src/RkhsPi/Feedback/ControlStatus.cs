namespace RkhsPi;

/// <summary>
/// What an input from a <see cref="Controller"/> is worth. Whatever the status, the input is finite and within its
/// limits. Where several apply, a state that is not finite comes first, and otherwise the highest number;
/// but <see cref="CannotKeepLimits"/> gives way to 5 and 6.
/// </summary>
public enum ControlStatus
{
    /// <summary>The state is in the domain, and no limit is active.</summary>
    Ok = 0,

    /// <summary>The state is in the domain, and a limit holds an input back.</summary>
    Saturated = 1,

    /// <summary>
    /// The state is outside the domain, but near the training states. The learned law still acts, and fades into LQR's
    /// further out.
    /// </summary>
    OutsideDomain = 2,

    /// <summary>
    /// The state is far outside the trained region, or the model failed there. The input is the limited LQR law's.
    /// </summary>
    LqrFallback = 3,

    /// <summary>
    /// The state holds NaN or infinity. The input is the holding input, and the value and gradient are NaN.
    /// </summary>
    StateNotFinite = 4,

    /// <summary>The state has passed one of its limits. The input is still the controller's best way back.</summary>
    BeyondStateLimit = 5,

    /// <summary>
    /// A run-time parameter is outside its range, and the input is for the nearest value inside. If it is NaN, or the
    /// model fails at it, or no input within the limits holds its set-point, the input is for the nominal value.
    /// </summary>
    ParameterOutOfRange = 6,

    /// <summary>
    /// The limit filter finds no input that keeps all limits from here on. The input keeps the limits on the inputs
    /// alone, and passes the others least.
    /// </summary>
    CannotKeepLimits = 7,

    /// <summary>
    /// From a step: a reading was not finite, or too far from the estimate to be believed. The model took its place.
    /// </summary>
    ReadingSkipped = 8,

    /// <summary>
    /// From a step: the readings keep contradicting the estimate. The estimator trusts its model less and less, until it
    /// has found the plant again.
    /// </summary>
    EstimateLost = 9,
}
