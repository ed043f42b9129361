using RkhsPi.Margins;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>
/// Watches a run that goes round and round. It lays a gate across the run's path, and notes where each lap passes it.
/// A lap that ends where it began is a limit cycle. Laps that each drift by the same small amount are skipped by the
/// dozen, so that a lightly damped run takes no longer than another.
/// </summary>
internal sealed class LapTracker(LinearLoop linear, LoopMotion motion)
{
    // A gate that no lap has passed in this many steps is laid anew, and then given twice as long.
    private const int FirstPatience = 100;

    // Shares of a lap's diameter: a passage further from the gate's center belongs to another part of the
    // lap, and laps that drift more are not worth skipping.
    private const double GateWidth = 0.2;
    private const double SlowDrift = 0.04;

    // A skip moves the run by a share of the diameter. Where the drift is proportional to the diameter, the cost of the
    // skipped laps is exact, so the share grows as the change of the drift falls below this.
    private const double ShortestSkip = 0.04;
    private const double LongestSkip = 0.15;
    private const double SmallChange = 0.03;

    // Two laps drift alike if their drifts, relative to their diameters, differ by no more than this share.
    private const double SameDrift = 0.05;

    // A lap's steps add up to about this many times the error allowed in one.
    private const double LapErrors = 20;

    private readonly int n = linear.Units.Length;
    private readonly double[] normal = new double[linear.Units.Length];
    private Passage? last;
    private Lap? previousLap;
    private Skip? lastSkip;
    private double skipShare = ShortestSkip;
    private double side;
    private double diameter;
    private int patience = FirstPatience;
    private int stepsWithoutLap;

    /// <summary>
    /// Looks at the last step, and may move the run ahead. Returns false if the run is on a limit cycle.
    /// </summary>
    public bool Follow()
    {
        if (!motion.HasCurve)
        {
            last = null;
            return true;
        }

        if (last is null || ++stepsWithoutLap > patience)
        {
            patience *= last is null ? 1 : 2;
            LayGate();
            return true;
        }

        double[] away = Difference(motion.State, last.State);
        diameter = Math.Max(diameter, Length(away));
        double sideBefore = side;
        side = Spans.Dot(normal, away);
        if (!(sideBefore < 0 && side >= 0))
        {
            return true;
        }

        Passage passage = FindPassage(last);
        double[] drift = Difference(passage.State, last.State);
        Lap lap = new(drift, diameter, passage.Cost - last.Cost, passage.Time - last.Time);
        return Length(lap.Drift) > GateWidth * diameter || Finish(lap, passage);
    }

    // The gate lies at the start of the last step. After a skip that is where it landed, so the laps stay comparable.
    private void LayGate()
    {
        const double Sliver = 1e-3;
        double[] center = new double[n];
        double[] ahead = new double[n];
        motion.Curve.At(0, center);
        motion.Curve.At(Sliver, ahead);
        Spans.Multiply(linear.Lyapunov, Difference(ahead, center), normal);
        last = new(center, motion.Curve.At(n, 0), motion.Time - motion.LastStep);
        side = 0;
        diameter = 0;
        stepsWithoutLap = 0;
    }

    private Passage FindPassage(Passage gate)
    {
        const int Bisections = 40;
        double[] state = new double[n];
        double low = 0;
        double high = 1;
        for (int k = 0; k < Bisections; k++)
        {
            double middle = (low + high) / 2;
            motion.Curve.At(middle, state);
            if (Spans.Dot(normal, Difference(state, gate.State)) < 0)
            {
                low = middle;
            }
            else
            {
                high = middle;
            }
        }

        return new(state, motion.Curve.At(n, high), motion.Time - (1 - high) * motion.LastStep);
    }

    private bool Finish(Lap lap, Passage passage)
    {
        if (IsWithinError(lap.Drift))
        {
            return false;
        }

        double drift = Length(lap.Drift);
        double change = ChangeOfDrift(lap);
        if (drift < SlowDrift * diameter && change < SameDrift)
        {
            // Only a change across a skip tells how the drift varies with the diameter.
            bool isAfterSkip = previousLap == lastSkip?.Lap;
            double growth = isAfterSkip ? Math.Sqrt(SmallChange / change) : 0;
            skipShare = Math.Clamp(skipShare * growth, ShortestSkip, LongestSkip);
            return SkipLaps(lap, passage);
        }

        last = passage;
        previousLap = lap;
        diameter = 0;
        stepsWithoutLap = 0;
        return true;
    }

    private bool IsWithinError(double[] drift)
    {
        for (int i = 0; i < n; i++)
        {
            if (Math.Abs(drift[i]) * linear.Units[i] > LapErrors * motion.AllowedError[i])
            {
                return false;
            }
        }

        return true;
    }

    private double ChangeOfDrift(Lap lap)
    {
        if (previousLap is null)
        {
            return double.PositiveInfinity;
        }

        double[] change = [.. lap.Drift];
        Spans.AddScaled(-lap.Diameter / previousLap.Diameter, previousLap.Drift, change);
        return Length(change) / Length(lap.Drift);
    }

    private bool SkipLaps(Lap lap, Passage passage)
    {
        double[] position = Difference(passage.State, linear.Center);
        bool isInward = LinearLoop.Form(linear.Lyapunov, position, lap.Drift) < 0;
        double drift = Length(lap.Drift);
        double cost = passage.Cost;
        double time = passage.Time;
        if (lastSkip is not null)
        {
            // If the laps on both sides of a skip drift toward each other, a cycle lies between them.
            if (isInward != lastSkip.IsInward)
            {
                return false;
            }

            // That skip was charged at the rates before it. The mean with those after it is the trapezoidal rule.
            double lapsAtThisDrift = lastSkip.Laps * Length(lastSkip.Lap.Drift) / drift;
            cost += (lapsAtThisDrift * lap.Cost - lastSkip.Laps * lastSkip.Lap.Cost) / 2;
            time += (lapsAtThisDrift * lap.Time - lastSkip.Laps * lastSkip.Lap.Time) / 2;
        }

        double laps = Math.Floor(skipShare * diameter / drift);
        double[] state = [.. passage.State.Select((at, i) => at + laps * lap.Drift[i] * linear.Units[i])];
        motion.JumpTo(state, cost + laps * lap.Cost, time + laps * lap.Time);
        lastSkip = new(lap, laps, isInward);
        previousLap = lap;
        last = null;
        return true;
    }

    // In the units of z, with angles wrapped.
    private double[] Difference(ReadOnlySpan<double> state, double[] from)
    {
        double[] difference = new double[n];
        for (int i = 0; i < n; i++)
        {
            double offset = state[i] - from[i];
            difference[i] = (linear.Loop.Plant.Periodic[i] ? Angle.Wrap(offset) : offset) / linear.Units[i];
        }

        return difference;
    }

    // By this measure the laps of a lightly damped loop are circles, whatever the units of its states.
    private double Length(double[] difference) => Math.Sqrt(linear.Level(difference));

    private sealed record Passage(double[] State, double Cost, double Time);

    private sealed record Lap(double[] Drift, double Diameter, double Cost, double Time);

    private sealed record Skip(Lap Lap, double Laps, bool IsInward);
}
