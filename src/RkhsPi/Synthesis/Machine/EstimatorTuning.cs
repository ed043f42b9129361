using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Synthesis;

/// <summary>
/// Chooses a chain's process noise by closed-loop runs, and measures the band that the sensors' noise needs. The noise is
/// given as a spread: the share of a half-width by which a quantity wanders in one of the loop's time constants.
/// </summary>
internal sealed class EstimatorTuning
{
    private const int SeedStream = 0x7E57_0000;

    // A setting is tried from so many starts, or from fewer if they would take more than so many seconds of one core.
    private const int MostStarts = 96;
    private const int LeastStarts = 16;
    private const double SecondsPerSetting = 0.4;

    // The spreads are powers of ten, and the search moves by these steps of the exponent.
    private const double FirstExponent = -3;
    private const double LeastExponent = -5;
    private const double MostExponent = 0;

    // With more, the estimate of a parameter wanders over its range at rest, where the readings say little about it.
    private const double MostOfParameters = -2;

    private static readonly double[] Steps = [1, 0.5];

    // score = cost ratio + LostWeight × share lost + RestWeight × excess of the error at rest − AgilityWeight × exponents
    private const double LostWeight = 1;
    private const double RestWeight = 0.05;

    // On a perfect model the least noise is the best. A real plant needs more, so ten times the spread is worth this much cost.
    private const double AgilityWeight = 0.001;

    // A normal error stays within so many of its standard deviations in all the samples of a verification.
    private const double Deviations = 6;

    private readonly Chain first;
    private readonly IdealLoop ideal;
    private readonly SynthesisContext context;
    private readonly Start[] starts;
    private readonly LoopRun[] idealRuns;

    /// <param name="first">The chain, whose noise and band do not matter.</param>
    /// <param name="ideal">Its law.</param>
    /// <param name="context">The seed and the time.</param>
    public EstimatorTuning(Chain first, IdealLoop ideal, SynthesisContext context)
    {
        this.first = first;
        this.ideal = ideal;
        this.context = context;
        StartSampler sampler = new(first.Plant, Seed);
        Start[] drawn =
            [.. sampler.Uniform(MostStarts).Zip(sampler.Boundary(MostStarts)).SelectMany(pair => new[] { pair.First, pair.Second })];
        Trial[] late = ideal.TryLate(drawn);
        (Start Start, LoopRun Run)[] usable =
            [.. drawn.Zip(ideal.Run(drawn)).Where((pair, k) => pair.Second.Succeeded && late[k].Run.Succeeded)];
        MachineRunner runner = RunnerOf(first);
        double secondsPerRun =
            runner.EstimatedSeconds(usable.Select(pair => pair.Run.Time).DefaultIfEmpty().Average() + runner.RestingTime);
        int count = (int)Math.Clamp(SecondsPerSetting / secondsPerRun, LeastStarts, MostStarts);
        starts = [.. usable.Take(count).Select(pair => pair.Start)];
        idealRuns = [.. usable.Take(count).Select(pair => pair.Run)];
    }

    private int Seed => context.Options.Seed ^ SeedStream;

    private Plant Plant => first.Plant;

    public Chain Run()
    {
        if (!first.Model.HasCovariance || starts.Length == 0)
        {
            return With(FirstExponent, FirstExponent);
        }

        Dictionary<(double States, double Parameters), double> scores = [];
        double ScoreOf((double States, double Parameters) exponents)
        {
            if (!scores.TryGetValue(exponents, out double score))
            {
                context.Report("estimator", scores.Count, scores.Count + 1);
                score = Score(With(exponents.States, exponents.Parameters)) - AgilityWeight * (exponents.States + exponents.Parameters);
                scores[exponents] = score;
            }

            return score;
        }

        (double States, double Parameters) best = (FirstExponent, FirstExponent);
        foreach (double step in Steps)
        {
            while (Neighbors(best, step).MinBy(ScoreOf) is var next && ScoreOf(next) < ScoreOf(best))
            {
                best = next;
            }
        }

        return WithBand(With(best.States, best.Parameters));
    }

    // Of each state's distance from the set-point, or from another run, over the last part of a run.
    private static double[] MeanSquares(MachineMotion motion, Plant plant, double duration, double lastPart, MachineMotion? other = null)
    {
        double[] squares = new double[plant.N];
        double[] offset = new double[plant.N];
        double[] ofOther = new double[plant.N];
        int count = 0;
        while (motion.Time < duration)
        {
            motion.Advance();
            other?.Advance();
            if (motion.Time > duration - lastPart)
            {
                plant.Offset(motion.State, offset);
                plant.Offset(other is null ? plant.Setpoint : other.State, ofOther);
                count++;
                for (int i = 0; i < squares.Length; i++)
                {
                    squares[i] += ((offset[i] - ofOther[i]) * (offset[i] - ofOther[i]) - squares[i]) / count;
                }
            }
        }

        return squares;
    }

    private IEnumerable<(double States, double Parameters)> Neighbors((double States, double Parameters) at, double step)
    {
        (double States, double Parameters)[] moves = first.Model.Size > Plant.N
            ? [(step, 0), (-step, 0), (0, step), (0, -step)]
            : [(step, 0), (-step, 0)];
        double Within(double exponent) => Math.Clamp(exponent, LeastExponent, MostExponent);
        return moves.Select(move =>
            (Within(at.States + move.States), Math.Min(Within(at.Parameters + move.Parameters), MostOfParameters)));
    }

    private MachineRunner RunnerOf(Chain chain) => new(new Controller(chain), ideal.Batched);

    private Chain With(double ofStates, double ofParameters)
    {
        double Variance(double exponent) => Math.Pow(10, 2 * exponent) * first.SampleTime / ideal.Batched.Scales.TimeConstant;
        ProcessNoise noise = new(Variance(ofStates), Variance(ofParameters));
        double[] band = ChainChecks.NarrowestBand(Plant);
        return first with { Tables = first.Tables with { Noise = noise, Band = band } };
    }

    // Each run lasts as long as the ideal one and the time to rest. Its error at rest is that of the second half of this.
    private double Score(Chain chain)
    {
        MachineRunner runner = RunnerOf(chain);
        (double Cost, double[] Squares)?[] results = new (double, double[])?[starts.Length];
        Workers.For(starts.Length, Plant.Problem.IsThreadSafe, k =>
        {
            MachineMotion motion = new(runner, starts[k], Seed + k);
            double[] squares = MeanSquares(motion, starts[k].Plant, idealRuns[k].Time + runner.RestingTime, runner.RestingTime / 2);
            bool rests = MachineRunner.Largest([.. squares.Select(Math.Sqrt)], Plant.HalfWidths) <= ChainChecks.WidestBand;
            results[k] = rests && motion.Excesses.All(excess => excess <= Limit.Tolerance) ? (motion.Cost, squares) : null;
        });

        int[] sound = [.. Enumerable.Range(0, starts.Length).Where(k => results[k] is not null)];
        if (sound.Length == 0)
        {
            return double.PositiveInfinity;
        }

        double costRatio = sound.Sum(k => results[k]!.Value.Cost) / sound.Sum(k => idealRuns[k].Cost);
        double[] errors = [.. Enumerable.Range(0, Plant.N).Select(i => Math.Sqrt(sound.Average(k => results[k]!.Value.Squares[i])))];
        double bandNeeded = Deviations * MachineRunner.Largest(errors, chain.Tables.Band);
        double lostShare = 1 - (double)sound.Length / starts.Length;
        return costRatio + LostWeight * lostShare + RestWeight * Math.Log(Math.Max(bandNeeded, 1));
    }

    // The band covers what noise alone does, so it cannot hide an offset or a lasting swing.
    private Chain WithBand(Chain chain)
    {
        MachineRunner runner = RunnerOf(chain);
        double[][] squares = new double[Math.Min(starts.Length, LeastStarts)][];
        Workers.For(squares.Length, Plant.Problem.IsThreadSafe, k =>
        {
            Start atRest = starts[k] with { State = starts[k].Plant.Setpoint };
            MachineMotion quiet = new(runner, atRest, seed: null);
            MachineMotion noisy = new(runner, atRest, Seed + k);
            squares[k] = MeanSquares(noisy, atRest.Plant, 4 * runner.RestingTime, 3 * runner.RestingTime, quiet);
        });

        double Needed(int i) => Math.Min(Deviations * Math.Sqrt(squares.Max(each => each[i].OrInfinity())), Plant.HalfWidths[i]);
        double[] band = [.. chain.Tables.Band.Select((least, i) => Math.Max(least, Needed(i)))];
        return chain with { Tables = chain.Tables with { Band = band } };
    }
}
