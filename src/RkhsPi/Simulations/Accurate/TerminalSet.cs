using System.Runtime.CompilerServices;
using RkhsPi.Margins;

namespace RkhsPi.Simulations;

/// <summary>
/// The ellipsoid around the set-point in which a loop was found to behave as its stable linearisation does, at every
/// scale down to rounding. A run that enters it converges, and the rest of its cost is known, so it can end there.
/// The region's size comes from the loop, and not from the domain: a trap close to the set-point shrinks it.
/// </summary>
internal sealed class TerminalSet
{
    /// <summary>
    /// The distance within which runs may end early. Further out, a run sees more of the loop than probes do.
    /// </summary>
    public const double NearDistance = 0.1;

    // The level must fall at no less than four fifths of its linear rate.
    private const double MaxNonlinearity = 0.2;

    // The innermost shells may hold only rounding noise. The region begins at the first shell that is clearly free of
    // it, and that must come before this distance.
    private const double NoiseFree = MaxNonlinearity / 8;
    private const double MaxNoiseDistance = 1e-5;

    // Runs from the corners of the domain lie within this distance.
    private const double FarDistance = 32;

    private readonly LinearLoop linear;
    private readonly LoopProbe? probe;
    private readonly double allowedNonlinearity;
    private readonly int firstShell;
    private readonly double[] nearCostErrors = [];
    private readonly Lazy<double[]> farCostErrors = new([]);

    public TerminalSet(LinearLoop linear, int probesPerShell)
    {
        this.linear = linear;
        if (!linear.IsStable || !linear.RestsAtSetpoint)
        {
            return;
        }

        // The probes know nothing of a delay, which uses up a share of the loop's robustness.
        double marginUsed = linear.DelayMargin is double margin ? linear.Loop.Delay / margin : 0;
        allowedNonlinearity = MaxNonlinearity * (1 - marginUsed);
        probe = new(linear, probesPerShell);
        if (!probe.Reach.All(reach => reach > 0 && double.IsFinite(reach)))
        {
            probe = null;
            return;
        }

        int lastNoisyShell = probe.ShellAt(Math.Max(MaxNoiseDistance, 16 * linear.Depth));
        firstShell = probe.ShellAt(linear.Depth);
        while (probe.Probe(firstShell).Nonlinearity > NoiseFree)
        {
            if (++firstShell > lastNoisyShell)
            {
                return;
            }
        }

        nearCostErrors = Grow([], probe.ShellAt(NearDistance));
        farCostErrors = new(() => Grow(nearCostErrors, probe.ShellAt(FarDistance)));
    }

    /// <summary>
    /// The level of the region's near part, or that of the smallest distance looked at if there is no region.
    /// </summary>
    public double NearLevel => nearCostErrors.Length == 0
        ? linear.Depth * linear.Depth * linear.Lyapunov[0]
        : LoopProbe.OuterLevel(firstShell + nearCostErrors.Length - 1);

    /// <summary>By how much the linear cost to go from a level can be off. It is infinite outside the region.</summary>
    /// <param name="level">The level zᵀSz.</param>
    /// <param name="looksFar">
    /// Whether to use the part beyond <see cref="NearDistance"/>, which is probed at first use.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double CostError(double level, bool looksFar)
    {
        double[] errors = looksFar ? farCostErrors.Value : nearCostErrors;
        double shell = Math.Ceiling(Math.Log2(level) / 2);
        if (errors.Length == 0 || !(shell < firstShell + errors.Length))
        {
            return double.PositiveInfinity;
        }

        return shell <= firstShell ? 0 : errors[(int)shell - firstShell] * level / LoopProbe.OuterLevel((int)shell);
    }

    /// <summary>
    /// For each shell from the region's edge out to the domain's, the state where the loop is least linear.
    /// </summary>
    public IEnumerable<double[]> Suspects()
    {
        if (probe is null)
        {
            yield break;
        }

        for (int shell = firstShell + nearCostErrors.Length; shell <= probe.ShellAt(NearDistance); shell++)
        {
            ShellFindings findings = probe.Probe(shell);
            if (findings.Nonlinearity > MaxNonlinearity)
            {
                yield return findings.Worst;
            }
        }
    }

    // Adds the cost error of each further shell, for as long as the shells are linear and within the state limits.
    private double[] Grow(double[] known, int lastShell)
    {
        List<double> errors = [.. known];
        for (int shell = firstShell + known.Length; shell <= lastShell && IsWithinLimits(shell); shell++)
        {
            ShellFindings findings = probe!.Probe(shell);
            if (findings.Nonlinearity > allowedNonlinearity)
            {
                break;
            }

            errors.Add(Math.Max(findings.CostError, errors.LastOrDefault()));
        }

        return [.. errors];
    }

    private bool IsWithinLimits(int shell)
    {
        double[] scaled = [.. probe!.Reach.Select(reach => Math.ScaleB(reach, shell))];
        double[] ofStates = [.. scaled.Zip(linear.Units, (reach, unit) => reach * unit)];
        double[] ofInputs = [.. linear.Feedback.EnumerateRows().Select(row => row.Select((k, i) => Math.Abs(k) * scaled[i]).Sum())];
        return linear.Loop.Plant.Limits.HoldWithin(ofStates, ofInputs);
    }
}
