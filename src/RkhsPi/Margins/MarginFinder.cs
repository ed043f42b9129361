using RkhsPi.Numerics;
using RkhsPi.Problems;
using Complex = System.Numerics.Complex;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Margins;

/// <summary>The margins of the stable linear loop z' = A z + B u with u = F z, whose input may be held.</summary>
internal sealed class MarginFinder(Matrix a, Matrix b, Matrix feedback, double? period, CancellationToken cancellation)
{
    private const double FarthestGain = 1e4;

    // A held input that is stable for this many time constants is stable for any time.
    private const double LongestHoldConstants = 100;

    // From this many samples on, holding the input acts as half a sample of delay, to within 0.1%.
    private const int ManySamples = 8;

    /// <summary>Whether the rates are held over each sample. Within one, the effects of two inputs then add in proportion.</summary>
    public bool IsMap { get; init; }

    // Each trial takes an eigenvalue decomposition, so large loops are searched more coarsely.
    private double ScanFactor => a.RowCount > Plant.ManyStates ? 4 : 1.2;

    private int Bisections => a.RowCount > Plant.ManyStates ? 9 : 20;

    public StabilityMargins All(double decayRate)
    {
        double delay = Delay();
        double holdScale = Math.Min(delay, 1 / decayRate);
        (Matrix transition, Matrix inputEffect) = period is double time ? Hold(time) : (a, b);
        bool IsStableAtGain(double gain) =>
            IsStable(transition + gain * inputEffect * feedback, isSampled: period is not null);
        return new()
        {
            LowerGain = FirstUnstable(IsStableAtGain, 1, 1 / FarthestGain) ?? 0,
            UpperGain = FirstUnstable(IsStableAtGain, 1, FarthestGain) ?? double.PositiveInfinity,
            Delay = delay,
            SampleTime = period is null ? LongestHold(holdScale, LongestHoldConstants / decayRate) : null,
        };
    }

    /// <summary>The shortest delay that is unstable.</summary>
    public double Delay()
    {
        // The bilinear transform gives a map's plant in continuous time.
        Matrix? toFlow = IsMap ? (Matrix.Build.DenseIdentity(a.RowCount) + period!.Value / 2 * a).Inverse() : null;
        (Matrix flow, Matrix effect) = toFlow is null ? (a, b) : (toFlow * a, toFlow * b);
        bool isStableUnsampled = IsStable(flow + effect * feedback, isSampled: false);
        double continuous = isStableUnsampled ? new DelayCrossings(flow, effect, feedback, cancellation).ShortestDelay() : 0;
        if (period is not double time)
        {
            return continuous;
        }

        double estimate = continuous - time / 2;
        if (estimate > ManySamples * time && double.IsFinite(estimate))
        {
            return estimate;
        }

        for (int halves = 1; halves <= 3 * ManySamples; halves++)
        {
            if (!IsStableWithDelay(time, halves * time / 2))
            {
                return Bisect(delay => IsStableWithDelay(time, delay), (halves - 1) * time / 2, halves * time / 2);
            }
        }

        return Math.Max(estimate, 1.5 * ManySamples * time);
    }

    // The sample time at which a continuous law first turns unstable. It is not much below the scale, and is infinite if it
    // lies beyond the longest.
    private double LongestHold(double scale, double longest)
    {
        bool Decays(double time)
        {
            (Matrix transition, Matrix inputEffect) = Hold(time);
            return IsStable(transition + inputEffect * feedback, isSampled: true);
        }

        double first = scale / 8;
        if (!Decays(first))
        {
            return Bisect(Decays, 0, first);
        }

        return FirstUnstable(Decays, first, longest) ?? double.PositiveInfinity;
    }

    private double? FirstUnstable(Func<double, bool> isStable, double from, double to)
    {
        bool rises = to > from;
        for (double stable = from; stable != to;)
        {
            double next = rises ? Math.Min(stable * ScanFactor, to) : Math.Max(stable / ScanFactor, to);
            if (!isStable(next))
            {
                return Bisect(isStable, stable, next);
            }

            stable = next;
        }

        return null;
    }

    private double Bisect(Func<double, bool> isStable, double stable, double unstable)
    {
        for (int k = 0; k < Bisections; k++)
        {
            double middle = (stable + unstable) / 2;
            if (isStable(middle))
            {
                stable = middle;
            }
            else
            {
                unstable = middle;
            }
        }

        return stable;
    }

    private bool IsStable(Matrix loop, bool isSampled)
    {
        cancellation.ThrowIfCancellationRequested();
        if (!loop.ForAll(entry => Math.Abs(entry) < 1e100))
        {
            return false;
        }

        Complex[] poles = Riccati.Eigenvalues(loop);
        return isSampled ? poles.All(pole => pole.Magnitude < 1) : poles.All(pole => pole.Real < 0);
    }

    private (Matrix Transition, Matrix InputEffect) Hold(double time)
    {
        if (IsMap)
        {
            return (Matrix.Build.DenseIdentity(a.RowCount) + time * a, time * b);
        }

        LinearFlow flow = LinearFlow.Over(a, time);
        return (flow.Exponential, time * flow.Phi1 * b);
    }

    // The loop's state is z and then the earlier inputs, newest first. Within a sample, the oldest of them acts for the
    // fraction of the delay, and the one after it for the rest.
    private bool IsStableWithDelay(double time, double delay)
    {
        int n = b.RowCount;
        int m = b.ColumnCount;
        int wholeSamples = (int)(delay / time);
        (Matrix transition, Matrix wholeEffect) = Hold(time);
        Matrix newerEffect = Hold((wholeSamples + 1) * time - delay).InputEffect;

        int size = n + (wholeSamples + 1) * m;
        Matrix loop = Matrix.Build.Dense(size, size);
        loop.SetSubMatrix(0, 0, wholeSamples == 0 ? transition + newerEffect * feedback : transition);
        loop.SetSubMatrix(0, size - m, wholeEffect - newerEffect);
        loop.SetSubMatrix(n, 0, feedback);
        if (wholeSamples > 0)
        {
            loop.SetSubMatrix(0, size - 2 * m, newerEffect);
            loop.SetSubMatrix(n + m, n, Matrix.Build.DenseIdentity(wholeSamples * m));
        }

        return IsStable(loop, isSampled: true);
    }
}
