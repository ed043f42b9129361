using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Feedback;

/// <summary>The variance that each sample adds to a state and to an uncertain parameter, in squared half-widths.</summary>
internal sealed record ProcessNoise(double States, double Parameters);

/// <summary>
/// An extended Kalman filter of the states and the uncertain parameters, which takes in one reading at a time. It allocates
/// nothing, and serves one loop. native/src/rkhspi_estimator.h is the same in C.
/// </summary>
internal sealed class Estimator(EstimatorModel model, Predictor predictor, ProcessNoise noise)
{
    /// <summary>The variance of a uniform spread over a range, in squared half-widths.</summary>
    public const double FirstVariance = 1.0 / 3;

    // A reading is an outlier beyond six standard deviations, where noise alone puts one in 500 million.
    private const double OutlierSquare = 36;

    // With outliers in so many samples running, it is the estimate that is wrong. After so many more, they count in full.
    private const int LostAfter = 2;
    private const int BelievedAfter = 10;

    // While it is lost, the process noise grows by this factor with each sample. Afterwards it falls back.
    private const double BoostGrowth = 10;
    private const double BoostDecay = 0.9;
    private const double MostBoost = 1e12;

    private readonly double[] rows = new double[model.HasCovariance ? model.Sensors.Count * (1 + model.Size) : 0];
    private readonly double[] variances = new double[model.Size];
    private readonly double[] correction = new double[model.Size];
    private readonly double[] projected = new double[model.Size];
    private readonly double[] gain = new double[model.Size];
    private readonly double[] rates = new double[model.N];
    private double boost;
    private int outlyingSamples;

    /// <summary>The estimated states, the parameters, and the input that last acted.</summary>
    public double[] Point { get; } = new double[model.FirstInput + model.Plant.M];

    public FactoredCovariance Covariance { get; } = new(model.HasCovariance ? model.Size : 0);

    /// <summary>Knows only that each quantity lies in its range.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forget()
    {
        for (int c = 0; c < model.Size; c++)
        {
            Point[model.Places[c]] = (model.Lower[c] + model.Upper[c]) / 2;
        }

        Covariance.Reset(FirstVariance);
        boost = 1;
        outlyingSamples = 0;
    }

    /// <summary>Follows an input over a sample or a part of one. <see cref="AddNoise"/> ends the sample.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Advance(ReadOnlySpan<double> input, double duration)
    {
        input.CopyTo(Point.AsSpan(model.FirstInput));
        predictor.Advance(Point, duration, Covariance.Upper);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddNoise()
    {
        if (!model.HasCovariance)
        {
            return;
        }

        for (int c = 0; c < model.Size; c++)
        {
            // A parameter that stays hidden for long is still known to lie in its range.
            bool isState = c < model.N;
            bool isSaturated = !isState && Covariance.Variance(c) >= FirstVariance;
            variances[c] = isSaturated ? 0 : Math.Min(boost * (isState ? noise.States : noise.Parameters), FirstVariance);
        }

        Covariance.AddNoise(variances);
    }

    /// <summary>Takes in a sample's readings. The estimate is then finite, and the model is defined at it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Correct(ReadOnlySpan<double> readings)
    {
        bool usedAll = model.HasCovariance ? Filter(readings) : Copy(readings);
        if (!Small.AllFinite(Point) || !Small.AllFinite(Covariance.Diagonal) || !Small.AllFinite(Covariance.Upper))
        {
            Forget();
            return ControlStatus.EstimateLost;
        }

        if (outlyingSamples >= LostAfter)
        {
            boost = Math.Min(boost * BoostGrowth, MostBoost);
            return ControlStatus.EstimateLost;
        }

        boost = Math.Max(boost * BoostDecay, 1);
        return usedAll ? ControlStatus.Ok : ControlStatus.ReadingSkipped;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Copy(ReadOnlySpan<double> readings)
    {
        for (int i = 0; i < readings.Length; i++)
        {
            Point[i] = double.IsFinite(readings[i]) ? readings[i] : Point[i];
        }

        return Small.AllFinite(readings);
    }

    // Returns whether every reading counted in full.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Filter(ReadOnlySpan<double> readings)
    {
        int width = 1 + model.Size;
        bool hasOutlier = false;
        bool hasGap = false;
        model.Readings(Point, rows);
        Array.Clear(correction);
        for (int s = 0; s < readings.Length; s++)
        {
            ReadOnlySpan<double> slopes = rows.AsSpan(s * width + 1, model.Size);
            double difference = readings[s] - rows[s * width];
            difference = model.Sensors.IsAngle[s] ? Angle.Wrap(difference) : difference;
            double innovation = difference / model.Sensors.AssumedNoises[s] - Small.Dot(slopes, correction);
            if (double.IsFinite(innovation * innovation))
            {
                hasOutlier |= TakeIn(innovation, slopes);
            }
            else
            {
                hasGap = true;
            }
        }

        outlyingSamples = hasOutlier ? Math.Min(outlyingSamples + 1, BelievedAfter) : 0;
        ApplyCorrection();
        return !hasOutlier && !hasGap;
    }

    // Returns whether the reading is an outlier. One is taken to be just so noisy that it would be none.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TakeIn(double innovation, ReadOnlySpan<double> slopes)
    {
        double ofEstimate = Covariance.Project(slopes, projected);
        double explaining = innovation * innovation / OutlierSquare - ofEstimate;
        bool isOutlier = explaining > 1;
        double ofReading = isOutlier && outlyingSamples < BelievedAfter ? explaining : 1;
        Covariance.Update(projected, ofReading, gain);
        Small.AddScaled(innovation / (ofEstimate + ofReading), gain, correction);
        return isOutlier;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ApplyCorrection()
    {
        for (int c = 0; c < model.Size; c++)
        {
            ref double estimate = ref Point[model.Places[c]];
            estimate += model.Units[c] * correction[c];
            estimate = c < model.N ? estimate : Math.Clamp(estimate, model.Lower[c], model.Upper[c]);
        }

        // An angle that grew without bound would lose its digits.
        model.Plant.WrapState(Point, Point);
        model.Rates(Point, rates);
    }
}
