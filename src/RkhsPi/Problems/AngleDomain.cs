namespace RkhsPi.Problems;

/// <summary>
/// A user may write an angle's range about any point of the circle. The solver needs it about the set-point.
/// </summary>
internal static class AngleDomain
{
    /// <summary>A range may pass a full turn by this factor, so that a rounded π such as 3.1416 will do.</summary>
    public const double Rounding = 1.001;

    /// <summary>
    /// The domain with each angle's range moved by whole turns to the set-point. A range that holds the point opposite
    /// the set-point would fall into two pieces, so it becomes the whole circle.
    /// </summary>
    public static Box AboutSetpoint(Box domain, double[] setpoint, bool[] periodic)
    {
        double[] lower = domain.Lower.ToArray();
        double[] upper = domain.Upper.ToArray();
        for (int i = 0; i < lower.Length; i++)
        {
            if (!periodic[i] || !double.IsFinite(setpoint[i]))
            {
                continue;
            }

            double middle = (lower[i] + upper[i]) / 2;
            double turns = Math.Round((setpoint[i] - middle) / Math.Tau);
            lower[i] += turns * Math.Tau;
            upper[i] += turns * Math.Tau;

            double farthest = Math.Max(upper[i] - setpoint[i], setpoint[i] - lower[i]);
            bool isFullTurn = upper[i] - lower[i] >= Math.Tau / Rounding;
            bool holdsSetpoint = lower[i] <= setpoint[i] && setpoint[i] <= upper[i];
            if (farthest > Math.PI * Rounding && (holdsSetpoint || isFullTurn))
            {
                lower[i] = setpoint[i] - Math.PI;
                upper[i] = setpoint[i] + Math.PI;
            }
        }

        return new Box(lower, upper);
    }
}
