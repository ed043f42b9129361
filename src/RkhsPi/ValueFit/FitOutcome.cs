namespace RkhsPi.ValueFit;

/// <summary>Why the fitting ended. None of these says whether the controller is good: the verification does.</summary>
internal enum StopReason
{
    /// <summary>Every run arrived, and the residual is within the tolerance.</summary>
    ToleranceReached,

    /// <summary>The best fit has all the centers that it may have.</summary>
    BudgetSpent,

    /// <summary>A fit with more centers was no better, or the kernel could not tell more centers apart.</summary>
    NoMoreGain,
}

/// <summary>How good the best fit so far is.</summary>
/// <param name="Residual">The root mean square of its relative HJB residual, or infinity for a false solution.</param>
/// <param name="LostShare">The share of its closed-loop runs that did not arrive.</param>
/// <param name="Mismatch">The relative ℓ² distance of its value from the cost of runs that arrived unwrapped.</param>
/// <param name="LqrLostShare">The share of LQR's runs that did not arrive.</param>
/// <param name="HasConverged">Whether there is nothing left to do.</param>
internal sealed record FitQuality(
    double Residual, double LostShare, double Mismatch, double LqrLostShare, bool HasConverged);
