using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Simulations;

/// <summary>
/// Low-gain feedback: LQR with R raised until its inputs stay within their limits across the domain. It brings a chain
/// of integrators back from afar, where saturated LQR swings ever wider. Its time constant is that of such a move.
/// </summary>
/// <param name="Gain">K, row by row.</param>
/// <param name="TimeConstant">The slowest time constant of its loop.</param>
internal sealed record LowGainLqr(double[] Gain, double TimeConstant)
{
    private const double WeightGrowth = 16;
    private const int MostTries = 12;

    // An unstable plant needs some input however expensive it is. The search ends when the gain no longer falls by this
    // factor.
    private const double LeastFall = 1.8;

    /// <summary>Null if LQR itself stays within the limits, or no lower gain exists.</summary>
    public static LowGainLqr? Find(Plant plant)
    {
        double[] units = plant.HalfWidths;
        Matrix a = Matrix.Build.DenseOfArray(plant.Linear.A).MapIndexed((i, j, entry) => entry * units[j] / units[i]);
        Matrix b = Matrix.Build.DenseOfArray(plant.Linear.B).MapIndexed((i, _, entry) => entry / units[i]);
        Matrix q = Matrix.Build.DenseOfArray(plant.Linear.Q).MapIndexed((i, j, entry) => entry * units[i] * units[j]);
        Matrix steer = Matrix.Build.DenseOfRowMajor(plant.M, plant.M, plant.Law.InverseWeight).TransposeAndMultiply(b);

        // What a gain asks for across the domain, over each input's range.
        double[] ranges = [.. Enumerable.Range(0, plant.M).Select(plant.Limits.InputRange)];
        double Demand(Matrix gain) => gain.RowNorms(2).Select((norm, j) => norm / ranges[j]).Max();
        Matrix lqrGain = Matrix.Build.DenseOfArray(plant.Linear.Gain).MapIndexed((_, i, entry) => entry * units[i]);
        double demand = Demand(lqrGain);
        LowGainLqr? lowest = null;
        for (int tries = 0; tries < MostTries && demand > 1; tries++)
        {
            steer /= WeightGrowth;
            RiccatiResult result = Riccati.Solve(a, b * steer, q);
            if (result.P is null || !(Demand(steer * result.P) < demand / LeastFall))
            {
                break;
            }

            Matrix gain = steer * result.P;
            demand = Demand(gain);
            double[] inUserUnits = gain.MapIndexed((_, i, entry) => entry / units[i]).ToRowMajorArray();
            double timeConstant = -1 / result.Poles.Max(pole => pole.Real);
            lowest = new LowGainLqr(inUserUnits, timeConstant);
        }

        return lowest;
    }

    /// <summary>The law as a <see cref="ControlLaw"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Input(Plant plant, ReadOnlySpan<double> state, Span<double> input)
    {
        Span<double> offset = stackalloc double[plant.N];
        plant.Offset(state, offset);
        for (int j = 0; j < input.Length; j++)
        {
            input[j] = plant.Law.Holding[j] - Spans.Dot(offset, Gain.AsSpan(j * plant.N, plant.N));
        }

        plant.Law.Clip(input);
    }
}
