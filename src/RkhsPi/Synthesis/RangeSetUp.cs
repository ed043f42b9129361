using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.PolicyFit;
using RkhsPi.Problems;

namespace RkhsPi.Synthesis;

/// <summary>
/// Solves the Riccati equations across the run-time range once for a whole solve, on all cores, and stops when it is
/// cancelled. The time scales, the gain schedule and the verification all need them, and with 60 states they take seconds.
/// </summary>
internal sealed class RangeSetUp(SynthesisContext context) : IDisposable
{
    private readonly Plant nominal = context.Plant;

    public void Run()
    {
        if (nominal.Parameters.Length > 0)
        {
            nominal.Prepared = context.Clock.Time("riccati", Linearize);
        }
    }

    /// <summary>The outcome of a solve whose time ran out in <see cref="Run"/>.</summary>
    public Solution OutOfTime() =>
        FinalCheck.NotRun(NominalLqr(), context.Options, FinalCheck.OutOfTime(context.Options), "Allow more time.");

    // The problem outlives the solve, and each plant holds several matrices.
    public void Dispose() => nominal.Prepared = [];

    private Plant[] Linearize()
    {
        // Samples that coincide share one plant.
        List<Plant> plants = [];
        foreach (double[] parameters in GainFit.Samples(nominal.Problem))
        {
            if (!plants.Exists(plant => plant.Parameters.AsSpan().SequenceEqual(parameters)))
            {
                plants.Add(nominal.At(parameters));
            }
        }

        Workers.For(plants.Count, nominal.Problem.IsThreadSafe, k =>
        {
            context.Cancellation.ThrowIfCancellationRequested();
            _ = plants[k].Linear;
        });
        return [.. plants];
    }

    // The limited LQR law with its nominal gain, which needs nothing of the rest of the range.
    private Controller NominalLqr()
    {
        Features features = new(nominal);
        double[,] riccati = nominal.Linear.P;
        double[,] gain = nominal.Linear.Gain;
        double[] Padded(double[,] matrix, int rows, int columns) =>
        [
            .. from i in Enumerable.Range(0, rows)
               from j in Enumerable.Range(0, columns)
               select i < matrix.GetLength(0) && j < nominal.N ? matrix[i, j] : 0,
        ];
        double[] slopes = [.. Padded(gain, nominal.M, features.Count).Select(entry => -entry)];
        PolicyTables tables = new(
            Gate: Padded(riccati, features.OfState, features.OfState),
            Gains: new GainSchedule([], degree: 0, Padded(gain, nominal.M, nominal.N)),
            Metric: new double[features.Count * features.Count],
            Centers: [],
            SquaredWidths: [],
            Input: new FittedPart(new double[nominal.M], slopes, []),
            Value: new FittedPart([0], new double[features.Count], []),
            ValueUnit: 1)
        {
            Filter = FilterDesign.ForInputs(nominal),
        };
        return new Controller(nominal, tables, nominal.Linear.Law, TrainedRegion.Around(nominal, [], margin: 0));
    }
}
