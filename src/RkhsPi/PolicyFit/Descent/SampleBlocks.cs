using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>
/// The samples in single precision and natural units, 64 to a block, with the loss that the fit minimizes.
/// <para>
/// A law's cost above the optimum is the sum, along its own runs, of what each error of its input costs. The loss is
/// that cost: ½ c e² + μ e for an error e, with the optimizer's curvature c and slope μ. On a limit, passing the limit
/// is free, and the slope pulls the output a little beyond it. Along the edge of a swing-up's cheap route the curvature
/// is huge, so the fit keeps that side right and puts its error on the other.
/// </para>
/// </summary>
/// <param name="local">The part of the law that is not fitted.</param>
/// <param name="units">The units of the features and inputs.</param>
/// <param name="meanCost">The mean cost of an optimal trajectory.</param>
/// <param name="timeConstant">LQR's slowest time constant.</param>
internal sealed class SampleBlocks(LocalLaw local, NaturalUnits units, double meanCost, double timeConstant)
{
    // The most that the loss may rise per unit of input, in mean costs per time constant. No error costs more than
    // another whole attempt at the set-point, whatever the curvature says. From 0.3 to 10, swing-ups did about as well.
    private const double SteepestLoss = 2;

    // The loss reaches that slope no nearer than this to the right input. With 0.01, a crane broke its limits ten times
    // as often.
    private const double SharpestBend = 0.2;

    // A plant spends most of its life near the set-point, where costs are small.
    // So weight = sqrt(mean cost / cost to go), from 1 up to this.
    private const double NearWeight = 30;

    // A cheap input costs little when it is wrong, but the loop must still converge. Without these floors on the
    // curvature, everywhere and up to this gate value, a motor and a triple integrator ended in small limit cycles.
    private const double LeastCurvature = 0.1;
    private const double NearCurvature = 3;
    private const double NearGate = 30;

    // The curvature of the loss on the logarithm of the cost to go, which is the last output. An error of 10% in it
    // weighs like a tenth of a percent of closed-loop cost, so it moves only those centers that the inputs can spare.
    private const double ValueCurvature = 0.025;

    // The pull beyond a limit ends this far out, in units of the input.
    private const double ShortestPull = 0.01;
    private const double LongestPull = 0.3;

    // An unlimited input's error counts linearly beyond this many of its units.
    private const double LargestError = 2;

    // The drills together get this share of the draws. Among the other samples theirs would count for a thousandth.
    private const double DrillShare = 0.2;

    private readonly List<(int First, int End)> drills = [];
    private readonly double steepestLoss = SteepestLoss * meanCost / timeConstant;
    private readonly List<AlignedArray<FloatBlock>> blocks = [];

    // After the features and the share, a block has these rows for each output.
    private enum Row
    {
        // The error with no fitted part.
        Error,
        LeastError,
        MostError,
        Curvature,
        Slope,

        // One over the signed error at which the slope's pull ends.
        InversePull,
        Count,
    }

    public int BlockCount => blocks.Count;

    private int FeatureCount => units.Features.Length;

    private int InputCount => units.Inputs.Length;

    public ReadOnlySpan<FloatBlock> Features(int block) => blocks[block].Span[..FeatureCount];

    /// <summary>Adds samples in random order. The last block is filled up with repeats.</summary>
    public void Add(Sample[] samples, Random random)
    {
        const int Lanes = FloatBlock.Lanes;
        random.Shuffle(samples);
        AlignedArray<FloatBlock>[] added = new AlignedArray<FloatBlock>[(samples.Length + Lanes - 1) / Lanes];
        Workers.For(added.Length, parallel: true, k =>
        {
            added[k] = new AlignedArray<FloatBlock>(FeatureCount + 1 + (int)Row.Count * (InputCount + 1));
            for (int lane = 0; lane < Lanes; lane++)
            {
                Write(samples[(k * Lanes + lane) % samples.Length], added[k], lane);
            }
        });
        blocks.AddRange(added);
    }

    /// <summary>Adds samples that <see cref="Draw"/> favours, however few they are.</summary>
    public void AddDrill(Sample[] samples, Random random)
    {
        int first = BlockCount;
        Add(samples, random);
        if (BlockCount > first)
        {
            drills.Add((first, BlockCount));
        }
    }

    /// <summary>A block at random.</summary>
    public int Draw(Random random)
    {
        bool isDrill = drills.Count > 0 && random.NextDouble() < DrillShare;
        (int first, int end) = isDrill ? drills[random.Next(drills.Count)] : (0, BlockCount);
        return first + random.Next(end - first);
    }

    /// <summary>The loss's derivative with respect to one of a block's fitted outputs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public FloatBlock LossSlope(int block, int index, in FloatBlock output) =>
        blocks[block][FeatureCount] * SlopeByError(block, index, output, out _);

    /// <summary>About what the errors of one of a block's fitted outputs cost.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public FloatBlock Loss(int block, int index, in FloatBlock output) =>
        SlopeByError(block, index, output, out FloatBlock error) * error;

    // In units of the steepest slope. It also gives the error that is left after the limits.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private FloatBlock SlopeByError(int block, int input, in FloatBlock output, out FloatBlock limited)
    {
        int firstRow = FeatureCount + 1 + input * (int)Row.Count;
        ReadOnlySpan<FloatBlock> rows = blocks[block].Span.Slice(firstRow, (int)Row.Count);
        FloatBlock one = FloatBlock.Of(1);
        FloatBlock error = FloatBlock.Fma(blocks[block][FeatureCount], output, rows[(int)Row.Error]);
        FloatBlock pull = FloatBlock.Clamp(one - error * rows[(int)Row.InversePull], default, one);
        limited = FloatBlock.Clamp(error, rows[(int)Row.LeastError], rows[(int)Row.MostError]);
        FloatBlock slope = FloatBlock.Fma(rows[(int)Row.Curvature], limited, rows[(int)Row.Slope] * pull);
        return FloatBlock.Clamp(slope, FloatBlock.Of(-1), one);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Write(Sample sample, Span<FloatBlock> block, int lane)
    {
        Span<float> numbers = MemoryMarshal.Cast<FloatBlock, float>(block);
        for (int i = 0; i < FeatureCount; i++)
        {
            numbers[i * FloatBlock.Lanes + lane] = (float)(sample.Features[i] / units.Features[i]);
        }

        numbers[FeatureCount * FloatBlock.Lanes + lane] = (float)sample.Share;
        Span<double> feedback = stackalloc double[InputCount];
        Span<double> rows = stackalloc double[(int)Row.Count];
        ReadOnlySpan<double> parameters = sample.Features.AsSpan(local.Features.OfState);
        local.Gains.Feedback(parameters, sample.Features.AsSpan(0, sample.Plant.N), feedback);
        for (int j = 0; j <= InputCount; j++)
        {
            if (j < InputCount)
            {
                WriteInputLoss(sample, j, sample.Plant.Law.Holding[j] + (1 - sample.Share) * feedback[j], rows);
            }
            else
            {
                WriteValueLoss(sample, rows);
            }

            for (int row = 0; row < rows.Length; row++)
            {
                numbers[(FeatureCount + 1 + j * rows.Length + row) * FloatBlock.Lanes + lane] = (float)rows[row];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteValueLoss(Sample sample, Span<double> rows)
    {
        rows.Clear();
        rows[(int)Row.Error] = -sample.LogCostOverLqr;
        rows[(int)Row.LeastError] = -LargestError;
        rows[(int)Row.MostError] = LargestError;
        rows[(int)Row.Curvature] = ValueCurvature * sample.ValueWeight(meanCost);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteInputLoss(Sample sample, int j, double unfitted, Span<double> rows)
    {
        InputLaw law = sample.Plant.Law;
        Decision decision = sample.Decision;
        double unit = units.Inputs[j];
        double input = decision.Input[j];
        double slope = decision.Slope[j];
        bool isHeld = (input == law.Upper[j] && slope < 0) || (input == law.Lower[j] && slope > 0);

        // Without its limit, the best input would lie this much further out.
        double beyond = -slope / (2 * law.Weight[j * InputCount + j]) / unit;
        double weight = Math.Clamp(Math.Sqrt(meanCost / decision.CostToGo), 1, NearWeight) / steepestLoss;
        double curvature = sample.IsCritical ? double.PositiveInfinity : unit * unit * decision.Curvature[j] * weight;
        curvature = Math.Max(curvature, Math.Max(LeastCurvature, NearCurvature / (1 + sample.Gate / NearGate)));
        rows[(int)Row.Error] = (unfitted - input) / unit;
        rows[(int)Row.LeastError] = Math.Max((law.Lower[j] - input) / unit, -LargestError);
        rows[(int)Row.MostError] = Math.Min((law.Upper[j] - input) / unit, LargestError);
        rows[(int)Row.Curvature] = double.MinNumber(curvature, 1 / SharpestBend);
        rows[(int)Row.Slope] = isHeld ? Math.Clamp(unit * slope * weight, -1, 1) : 0;
        double pull = Math.Clamp(Math.Abs(beyond), ShortestPull, LongestPull);
        rows[(int)Row.InversePull] = isHeld ? Math.Sign(beyond) / pull : 0;
    }
}
