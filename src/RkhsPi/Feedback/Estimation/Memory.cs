using System.Runtime.CompilerServices;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>What a <see cref="Chain"/> keeps from one sample to the next, and the step that uses it.</summary>
internal sealed class Memory
{
    private readonly Chain chain;
    private readonly Plant plant;
    private readonly Predictor predictor;
    private readonly RuntimeParameter[] ranges;
    private readonly double[] ahead;

    // The last inputs, newest first: those on their way, and the two that acted in the last sample.
    private readonly double[] inputs;
    private bool hasStarted;

    public Memory(Chain chain)
    {
        this.chain = chain;
        plant = chain.Plant;
        ranges = [.. plant.Problem.RuntimeParameters];
        predictor = new Predictor(chain.Model, chain.Tables.Rule);
        Estimator = new Estimator(chain.Model, predictor, chain.Tables.Noise);
        ahead = new double[Estimator.Point.Length];
        inputs = new double[(chain.Delay.Samples + 2) * plant.M];
    }

    public Estimator Estimator { get; }

    public void Reset()
    {
        for (int row = 0; row < inputs.Length; row += plant.M)
        {
            plant.Law.Holding.CopyTo(inputs, row);
        }

        plant.Parameters.CopyTo(Estimator.Point, plant.N);
        plant.Law.Holding.CopyTo(Estimator.Point, chain.Model.FirstInput);
        Estimator.Forget();
        hasStarted = false;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Step(ReadOnlySpan<double> readings, ReadOnlySpan<double> given, Span<double> input)
    {
        (int samples, double rest) = chain.Delay;
        if (hasStarted)
        {
            Estimator.Advance(Earlier(samples + 1), rest);
            Estimator.Advance(Earlier(samples), chain.SampleTime - rest);
            Estimator.AddNoise();
        }

        hasStarted = true;
        for (int k = 0; k < given.Length; k++)
        {
            Estimator.Point[plant.N + k] =
                double.IsNaN(given[k]) ? ranges[k].Value : Math.Clamp(given[k], ranges[k].Lower, ranges[k].Upper);
        }

        ControlStatus ofEstimator = Estimator.Correct(readings);

        Estimator.Point.CopyTo(ahead, 0);
        for (int age = samples; age >= 0; age--)
        {
            Earlier(age).CopyTo(ahead.AsSpan(chain.Model.FirstInput));
            predictor.Advance(ahead, age == samples ? rest : chain.SampleTime, []);
        }

        given.CopyTo(ahead.AsSpan(plant.N));
        Earlier(0).CopyTo(input);
        ControlStatus ofLaw = chain.Evaluate(ahead.AsSpan(0, plant.N), ahead.AsSpan(plant.N..chain.Model.FirstInput), input, [], out _);
        inputs.AsSpan(..^plant.M).CopyTo(inputs.AsSpan(plant.M));
        input.CopyTo(inputs);
        return ofEstimator == ControlStatus.Ok ? ofLaw : ofEstimator;
    }

    /// <summary>Gives the memory the rounding errors that it has in single precision.</summary>
    public void RoundToSingle()
    {
        FactoredCovariance covariance = Estimator.Covariance;
        foreach (double[] numbers in (ReadOnlySpan<double[]>)[Estimator.Point, covariance.Upper, covariance.Diagonal, inputs])
        {
            SinglePrecision.RoundInPlace(numbers);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<double> Earlier(int age) => inputs.AsSpan(age * plant.M, plant.M);
}
