namespace RkhsPi.Trajectories;

/// <summary>What the end of a path is charged: a share of LQR's value, and the state cost for some time.</summary>
internal readonly record struct EndCost(Pack LqrShare, Pack Time)
{
    /// <summary>The true cost to go near the set-point.</summary>
    public static EndCost Lqr => new(Pack.One, Pack.Zero);
}
