using System.Runtime.CompilerServices;
using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>
/// All that an estimator knows of the plant, as functions of a point: the states, the parameters and the inputs. It
/// estimates the states and then the uncertain parameters, and slopes are by those, in half-widths of their ranges.
/// </summary>
internal sealed class EstimatorModel
{
    // A slope of delegates is a difference over this many half-widths.
    private const double DifferenceStep = 1e-7;

    // A point at which the model is not finite moves toward the domain by this share of the way, and then by more.
    private const double FirstRetreat = 1.0 / 1024;
    private const double RetreatGrowth = 4;

    private readonly VectorFunction rates;
    private readonly VectorFunction slopes;
    private readonly VectorFunction readings;

    public EstimatorModel(Plant plant)
    {
        Plant = plant;
        ControlProblem problem = plant.Problem;
        GivenCount = problem.GivenCount;
        RuntimeParameter[] uncertain = [.. problem.RuntimeParameters.Skip(GivenCount)];
        Places = [.. Enumerable.Range(0, N), .. Enumerable.Range(N + GivenCount, uncertain.Length)];
        Lower = [.. plant.Domain.Lower, .. uncertain.Select(parameter => parameter.Lower)];
        Upper = [.. plant.Domain.Upper, .. uncertain.Select(parameter => parameter.Upper)];
        Units = [.. Lower.Zip(Upper, (low, high) => (high - low) / 2)];
        HasCovariance = problem.NeedsEstimator;

        ExpressionGraph graph = plant.Limits.Formulas.Graph;
        lock (graph)
        {
            IEnumerable<Expression> Scaled(Expression formula, double unit)
            {
                Expression[] gradient = graph.Gradient(formula, 0, FirstInput);
                return Places.Select((place, c) => gradient[place] * graph.Constant(Units[c] / unit));
            }

            IEnumerable<Expression> Row(Expression formula, int s) => Scaled(formula, Sensors.AssumedNoises[s]).Prepend(formula);
            RateFormulas = problem.Formulas?.Rates ?? [];
            SlopeFormulas = HasCovariance ? [.. RateFormulas.SelectMany((rate, i) => Scaled(rate, Units[i]))] : [];
            ReadingFormulas = HasCovariance ? [.. Sensors.Formulas.SelectMany(Row)] : [];
        }

        rates = problem.Formulas is null ? RatesOfDelegates : new Tape(RateFormulas, isHot: true).Run;
        slopes = problem.Formulas is null ? SlopesOfDelegates : new Tape(SlopeFormulas, isHot: true).Run;
        readings = new Tape(ReadingFormulas, isHot: true).Run;
    }

    public Plant Plant { get; }

    public SensorSet Sensors => Plant.Sensors!;

    public int N => Plant.N;

    /// <summary>The number of parameters that the controller is told.</summary>
    public int GivenCount { get; }

    public int FirstInput => N + Plant.Parameters.Length;

    /// <summary>The number of estimated quantities.</summary>
    public int Size => Places.Length;

    /// <summary>Where each of them is in a point.</summary>
    public int[] Places { get; }

    /// <summary>The range of each: the domain, and then those of the parameters.</summary>
    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>Half the width of each range.</summary>
    public double[] Units { get; }

    /// <summary>Whether there is anything to estimate. If not, the readings are the states.</summary>
    public bool HasCovariance { get; }

    /// <summary>These are empty for a model of delegates.</summary>
    public Expression[] RateFormulas { get; }

    public Expression[] SlopeFormulas { get; }

    public Expression[] ReadingFormulas { get; }

    /// <summary>Writes each state's rate. The point may move, to where that is defined.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Rates(Span<double> point, Span<double> results) => WhereDefined(rates, point, results);

    /// <summary>Writes a row of slopes per state, which are zero where they are not finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Slopes(ReadOnlySpan<double> point, Span<double> results)
    {
        slopes(point, results);
        foreach (ref double slope in results)
        {
            slope = double.IsFinite(slope) ? slope : 0;
        }
    }

    /// <summary>Writes a row per sensor: its reading, and its slopes in units of its noise. The point may move.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Readings(Span<double> point, Span<double> results) => WhereDefined(readings, point, results);

    // The model is known to be finite in the domain.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WhereDefined(VectorFunction function, Span<double> point, Span<double> results)
    {
        function(point, results);
        for (double share = FirstRetreat; share <= 1 && !Small.AllFinite(results); share *= RetreatGrowth)
        {
            for (int i = 0; i < N; i++)
            {
                point[i] = (1 - share) * point[i] + share * Math.Clamp(point[i], Lower[i], Upper[i]);
            }

            function(point, results);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RatesOfDelegates(ReadOnlySpan<double> point, Span<double> results)
    {
        try
        {
            Span<double> state = stackalloc double[N];
            Plant.WrapState(point, state);
            Plant.Model.Rate(state, point[FirstInput..], point[N..FirstInput], results);
        }
        catch (Exception)
        {
            // The user's model threw. A control loop must still get an input, so it counts as not defined here.
            results.Fill(double.NaN);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SlopesOfDelegates(ReadOnlySpan<double> point, Span<double> results)
    {
        Span<double> moved = stackalloc double[point.Length];
        Span<double> here = stackalloc double[N];
        Span<double> there = stackalloc double[N];
        RatesOfDelegates(point, here);
        for (int c = 0; c < Size; c++)
        {
            point.CopyTo(moved);
            moved[Places[c]] += DifferenceStep * Units[c];
            RatesOfDelegates(moved, there);
            for (int i = 0; i < N; i++)
            {
                results[i * Size + c] = (there[i] - here[i]) / (DifferenceStep * Units[i]);
            }
        }
    }
}
