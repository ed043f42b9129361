using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>
/// The limit filter's foresight for one constraint: how high it peaks if the law's input is held for the look-ahead time,
/// and the best constant input then brakes. A brake is chosen by a slope, and tried in a <see cref="RollOut"/>. What counts
/// is the least peak that the tangent there promises, so a poor brake never makes the filter override a sound law.
/// </summary>
internal readonly ref struct BrakingForecast(FilterModel model, RollOut rollOut, ReadOnlySpan<double> holding, int index)
{
    /// <summary>
    /// Braking uses this share of the inputs' room. The rest makes up for errors of the roll-out and the model. With 0.9,
    /// the filter overrode sound laws on five plants, which cost up to 2% and made one of them pass its limit.
    /// </summary>
    public const double BrakingShare = 0.97;

    // An input brakes fully once it has about one part in so many of the effect. Below, it fades, so that it never jumps.
    private const double BrakingGain = 2;

    // Round an obstacle, a swerve gains more than its slope tells, and a faded one may end on the wrong side.
    private const double SwervingGain = 10;

    // A coasting plant that stays this far inside at each step needs no braking, whatever lies between the steps.
    private const double CoastingClearance = 0.05;

    // The first brake works against the limit where the coasting plant has passed it by this much. Deep inside an obstacle,
    // the slopes would point to its other side.
    private const double JustPassed = 0.02;

    // That is taken to be at least this share of a step away.
    private const double SoonestPassing = 0.25;

    // A second brake is tried if it promises a peak that is lower by this.
    private const double WorthTrying = 1e-3;

    // A tangent that is off by the limit's whole distance is no guide.
    private const double WildMiss = 1;

    private readonly ReadOnlySpan<double> holding = holding;
    private readonly RollOut rollOut = rollOut;
    private readonly FilterConstraint constraint = model.Tables.Constraints[index];
    private readonly int place = index - model.Formulas.DirectCount;

    // An obstacle may be passed on either side.
    private bool HasSides => model.M > 1 && !model.IsConvex[place];

    /// <summary>Returns false if there is no need to brake, or no telling.</summary>
    /// <param name="tangent">The peak, about the law's input.</param>
    /// <param name="brake">The best brake, as a change from the holding input.</param>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Find(PeakTangent tangent, Span<double> brake)
    {
        if (TimeOfPassing() is not double passing)
        {
            return false;
        }

        // A stop that comes soon is followed in shorter steps.
        bool isSoon = passing < FilterConstraint.LeastSteps;
        double step = isSoon ? constraint.Step * passing / FilterConstraint.LeastSteps : constraint.Step;
        int steps = isSoon ? FilterConstraint.MostSteps : constraint.Steps;
        if (isSoon)
        {
            rollOut.Advance(0, step);
        }

        _ = rollOut.EndAt(Math.Max(passing, FilterConstraint.LeastSteps), step, place, tangent.ByBrake);
        Span<double> firstBrake = stackalloc double[model.M];
        Choose(tangent.ByBrake, firstBrake);
        double firstPeak = Try(firstBrake, step, steps, tangent);
        double peak = firstPeak > 0 && HasSides ? TrySides(firstPeak, step, steps, tangent) : firstPeak;
        Choose(tangent.ByBrake, brake);
        double promised = tangent.At(brake);
        if (!(peak > 0 && peak - promised > WorthTrying))
        {
            return true;
        }

        // If each brake calls for the other, the best lies between them, where the two tangents balance.
        PeakTangent second = new(stackalloc double[tangent.Numbers.Length]);
        double brokenPromise = Try(brake, step, steps, second) - promised;
        if (brokenPromise < -WildMiss || second.At(firstBrake) > firstPeak + WildMiss)
        {
            // A convex function lies above its tangents. These brakes set the plant tumbling, which says nothing of a sound one.
            return false;
        }

        Choose(second.ByBrake, brake);
        double firstAbove = tangent.At(brake) - second.At(brake);
        bool disagree = brokenPromise > 0 && firstAbove > 0;
        double share = disagree ? Math.Clamp((tangent.At(brake) - promised) / (brokenPromise + firstAbove), 0, 1) : 1;
        Small.Blend(share, second.Numbers, tangent.Numbers);
        Choose(tangent.ByBrake, brake);
        return true;
    }

    private static bool FallsEverFaster(ReadOnlySpan<double> three) =>
        three[2] < three[1] && three[2] - three[1] <= three[1] - three[0];

    // In steps, under the holding input. If the plant only comes near the limit, it is when it is nearest. Else it is null.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double? TimeOfPassing()
    {
        Small.Copy(holding, model.InputIn(rollOut.Variables));
        double value = rollOut.ValueAt(0, place);
        double passed = Math.Max(value, 0) + JustPassed;
        (double highest, int highestAt) = (value, 0);
        for (int node = 0; node < constraint.Steps; node++)
        {
            rollOut.Advance(node, constraint.Step);
            double next = rollOut.ValueAt(node + 1, place);
            if (next > passed)
            {
                return double.MaxNumber(node + (passed - value) / (next - value), SoonestPassing);
            }

            (highest, highestAt) = next > highest ? (next, node + 1) : (highest, highestAt);
            value = next;
        }

        return highest > -CoastingClearance ? Math.Max(highestAt, SoonestPassing) : null;
    }

    // Writes the brake that works against some slopes, within the limits on the inputs. Where formulas shape those, it is
    // a push straight against the slopes, as on a disc, or else the best corner. A weaker one would override a sound law.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Choose(ReadOnlySpan<double> slopes, Span<double> brake)
    {
        if (model.Tables.Corners.Length == 0)
        {
            Push(slopes, HasSides ? SwervingGain : BrakingGain, brake);
            return;
        }

        Span<double> corner = stackalloc double[model.M];
        Small.Copy(model.BestCorner(slopes), corner);
        KeepInputLimits(corner);
        Push(slopes, 1, brake);
        if (Small.Dot(slopes, corner) < Small.Dot(slopes, brake))
        {
            Small.Copy(corner, brake);
        }
    }

    // Swerves each way with the input that has the least effect. Keeps the best tangent, and returns its peak.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double TrySides(double peak, double step, int steps, PeakTangent tangent)
    {
        PeakTangent other = new(stackalloc double[tangent.Numbers.Length]);
        Span<double> brake = stackalloc double[model.M];
        Span<double> slopes = stackalloc double[model.M];
        Small.Copy(tangent.ByBrake, slopes);
        double[] sizes = model.Tables.InputSizes;
        int weakest = 0;
        for (int j = 1; j < slopes.Length; j++)
        {
            weakest = Math.Abs(slopes[j]) * sizes[j] < Math.Abs(slopes[weakest]) * sizes[weakest] ? j : weakest;
        }

        double steep = Math.Sqrt(model.SquaredEffect(slopes)) / sizes[weakest];
        for (int side = -1; side <= 1; side += 2)
        {
            slopes[weakest] = side * steep;
            Choose(slopes, brake);
            double otherPeak = Try(brake, step, steps, other);
            if (PeakIfBrakedAtOnce(other, brake) < PeakIfBrakedAtOnce(tangent, brake))
            {
                peak = otherPeak;
                Small.Copy(other.Numbers, tangent.Numbers);
            }
        }

        return peak;
    }

    // With the whole of the best brake, which it writes. So neither the law's input nor the reserve favours one side.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double PeakIfBrakedAtOnce(PeakTangent tangent, Span<double> brake)
    {
        Choose(tangent.ByBrake, brake);
        double byLaw = Small.Dot(tangent.ByInput, rollOut.FirstInput) - Small.Dot(tangent.ByInput, holding);
        double byBrake = Small.Dot(tangent.ByInput, brake) + Small.Dot(tangent.ByBrake, brake);
        return tangent.Unbraked - byLaw + byBrake / BrakingShare;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Push(ReadOnlySpan<double> slopes, double gain, Span<double> brake)
    {
        FilterTables tables = model.Tables;
        double effect = Math.Sqrt(model.SquaredEffect(slopes));
        for (int j = 0; j < brake.Length; j++)
        {
            double push = effect > 0 ? -gain * slopes[j] * tables.InputSizes[j] / effect : 0;
            double room = tables.BrakeRange[push < 0 ? j : model.M + j];
            brake[j] = double.MinNumber(Math.Abs(push), 1) * room;
        }

        KeepInputLimits(brake);
    }

    // Shortens a brake to the limits as they stand at the present parameters, less the reserve.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void KeepInputLimits(Span<double> brake)
    {
        Span<double> input = model.InputIn(rollOut.Variables);
        Small.Copy(holding, input);
        Small.AddScaled(1, brake, input);
        model.Inputs.Clip(input);
        Span<double> values = stackalloc double[model.Formulas.HardCount];
        model.Hard.Run(rollOut.Variables, values);
        InputSet.DrawIn(model, rollOut.Variables, holding, values);
        for (int j = 0; j < input.Length; j++)
        {
            brake[j] = BrakingShare * (input[j] - holding[j]);
        }
    }

    // Returns the peak under a brake, and writes the tangent there.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Try(ReadOnlySpan<double> brake, double step, int steps, PeakTangent tangent)
    {
        Span<double> input = model.InputIn(rollOut.Variables);
        Small.Copy(holding, input);
        Small.AddScaled(1, brake, input);
        double first = rollOut.ValueAt(0, place);
        double peak = rollOut.EndAt(TimeOfPeak(step, steps), step, place, tangent.ByBrake);
        rollOut.SlopesByFirstInput(tangent.ByInput);
        tangent.Unbraked = peak - Small.Dot(brake, tangent.ByBrake);
        tangent.Rise = peak - first;
        return peak;
    }

    // A convex limit lies above its tangent plane, so the plane's peak must be stopped too. The limit's own peak may lie on
    // its far side, where a brake ends up only because it is held for too long.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double HeightAt(int node) => model.IsConvex[place] ? rollOut.PlaneAt(node) : rollOut.ValueAt(node, place);

    // In steps. A parabola through the highest value and its neighbours places it between the nodes.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double TimeOfPeak(double step, int steps)
    {
        Span<double> values = stackalloc double[FilterConstraint.MostSteps + 1];
        values[0] = HeightAt(0);
        int highest = 0;
        int last = 0;
        while (last < steps && !(last >= FilterConstraint.LeastSteps && FallsEverFaster(values[(last - 2)..])))
        {
            rollOut.Advance(last++, step);
            values[last] = HeightAt(last);
            highest = values[last] > values[highest] ? last : highest;
        }

        int middle = Math.Clamp(highest, 1, last - 1);
        double bend = 2 * values[middle] - values[middle - 1] - values[middle + 1];
        double top = middle + (values[middle + 1] - values[middle - 1]) / (2 * bend);
        return bend > 0 && top > 0 && top < last ? top : highest;
    }
}
