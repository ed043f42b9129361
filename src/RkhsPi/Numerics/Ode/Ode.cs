using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>The right-hand side of an autonomous differential equation.</summary>
internal delegate void OdeRate(ReadOnlySpan<double> y, Span<double> rate);

/// <summary>
/// An adaptive integrator. It takes Dormand-Prince 5(4) steps, and those of a <see cref="StiffStepper"/> for as long as
/// stability rather than accuracy would limit them.
/// </summary>
internal sealed class Ode
{
    private const int Stages = 7;
    private const int Order = 5;

    // Each failed attempt cuts the step to a fifth at most, so this many span 28 orders of magnitude.
    private const int MaxAttempts = 40;

    // Dormand-Prince is stable up to a step of 3.3 over the fastest eigenvalue. Steps that stay near that are held back
    // by it.
    private const double NearStabilityLimit = 2.5;

    // Crossing a jump takes some dozen short steps. After this many the run is sliding along it, until so many are smooth.
    private const int StepsAtJump = 100;
    private const int SmoothStepsToLeave = 32;

    private static readonly double[][] Tableau =
    [
        [1.0 / 5],
        [3.0 / 40, 9.0 / 40],
        [44.0 / 45, -56.0 / 15, 32.0 / 9],
        [19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729],
        [9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656],
        [35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84],
    ];

    private static readonly double[] ErrorWeights =
        [71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40];

    private static readonly double[] CurveWeights =
    [
        -12715105075.0 / 11282082432, 0, 87487479700.0 / 32700410799, -10690763975.0 / 1880347072,
        701980252875.0 / 199316789632, -1453857185.0 / 822651844, 69997945.0 / 29380423,
    ];

    private readonly OdeRate rate;
    private readonly int size;
    private readonly double[] previous;
    private readonly double[] next;
    private readonly double[] error;
    private readonly double[] probe;
    private readonly double[][] slopes;
    private StiffStepper? stiffStepper;
    private int stepsAtStabilityLimit;
    private int shortSteps;
    private int smoothSteps;
    private bool lastSlopeIsCurrent;
    private bool lastStepWasStiff;
    private double lastStep;

    public Ode(OdeRate rate, int size, double firstStep)
    {
        this.rate = rate;
        this.size = size;
        NextStep = firstStep;
        previous = new double[size];
        next = new double[size];
        error = new double[size];
        probe = new double[size];
        slopes = new double[Stages][];
        for (int stage = 0; stage < Stages; stage++)
        {
            slopes[stage] = new double[size];
        }
    }

    /// <summary>The length that the next step will try.</summary>
    public double NextStep { get; private set; }

    /// <summary>
    /// If the rate may jump, the step with which a run slides along a jump that both sides push it toward. Error control
    /// would stall there, and Euler's method zigzags to the true motion.
    /// </summary>
    public double SlidingStep { get; init; }

    // An implicit step costs more the more components there are, so it takes more evidence to switch to it.
    public bool IsStiff => stepsAtStabilityLimit >= 15 + size / 2;

    /// <summary>Call this when the right-hand side or the state has changed between two steps.</summary>
    public void Restart() => lastSlopeIsCurrent = false;

    /// <summary>
    /// Takes one step, and returns its length. That is zero if no step is possible, as at a singularity.
    /// </summary>
    /// <param name="y">The state, which is advanced in place.</param>
    /// <param name="allowed">The error that the step may make in each component.</param>
    /// <param name="longest">The longest step wanted. A step that reaches it has exactly this length.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Step(double[] y, double[] allowed, double longest)
    {
        if (lastSlopeIsCurrent)
        {
            slopes[^1].CopyTo(slopes[0], 0);
        }
        else
        {
            rate(y, slopes[0]);
        }

        if (shortSteps >= StepsAtJump)
        {
            return Slide(y, allowed, Math.Min(SlidingStep, longest));
        }

        for (int attempt = 0; attempt < MaxAttempts; attempt++)
        {
            bool reachesEnd = 1.01 * NextStep >= longest;
            double step = reachesEnd ? longest : NextStep;
            Attempt(y, allowed, step, isRetry: attempt > 0);

            double excess = ErrorOverAllowed(allowed);
            double proposed = step * StepFactor(excess);
            if (excess <= 1)
            {
                // A step that was cut short says nothing against the longer one.
                NextStep = reachesEnd ? Math.Max(NextStep, proposed) : proposed;
                shortSteps = NextStep < SlidingStep ? shortSteps + 1 : 0;
                Accept(y, step);
                return step;
            }

            NextStep = proposed;
        }

        lastSlopeIsCurrent = false;
        return 0;
    }

    /// <summary>Writes the course of the last step.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void DescribeLastStep(StepCurve curve)
    {
        for (int i = 0; i < curve.Size; i++)
        {
            double change = next[i] - previous[i];
            if (lastStepWasStiff)
            {
                double bulge = stiffStepper!.Midpoint[i] - (previous[i] + change / 2);
                curve.Set(i, previous[i], change, 4 * bulge, 0, 0);
                continue;
            }

            double atStart = lastStep * slopes[0][i] - change;
            double atEnd = change - lastStep * slopes[^1][i];
            curve.Set(i, previous[i], change, atStart, atEnd - atStart, lastStep * Combine(CurveWeights, i));
        }
    }

    private static double StepFactor(double excess)
    {
        const double Safety = 0.9;
        const double Least = 0.2;
        const double Most = 5;
        return double.IsFinite(excess) ? Math.Clamp(Safety * Math.Pow(excess, -1.0 / Order), Least, Most) : Least;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Slide(double[] y, double[] allowed, double step)
    {
        ExplicitStep(y, step);
        bool isSmooth = ErrorOverAllowed(allowed) <= 1;
        for (int i = 0; i < size && !isSmooth; i++)
        {
            next[i] = y[i] + step * slopes[0][i];
        }

        for (int stage = 1; stage < Stages && !isSmooth; stage++)
        {
            slopes[0].CopyTo(slopes[stage], 0);
        }

        smoothSteps = isSmooth ? smoothSteps + 1 : 0;
        shortSteps = smoothSteps < SmoothStepsToLeave ? shortSteps : 0;
        (NextStep, stepsAtStabilityLimit, lastStepWasStiff) = (SlidingStep, 0, false);
        Accept(y, step);
        lastSlopeIsCurrent = isSmooth;
        return step;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Attempt(double[] y, double[] allowed, double step, bool isRetry)
    {
        lastStepWasStiff = IsStiff;
        if (!lastStepWasStiff)
        {
            ExplicitStep(y, step);
            CountStabilityLimit(allowed, step);
            return;
        }

        stiffStepper ??= new(rate, size);
        stiffStepper.Prepare(y, slopes[0], allowed, isRetry);
        stiffStepper.Step(y, slopes[0], step, next, error);
        if (NextStep * stiffStepper.FastestRate < 1)
        {
            stepsAtStabilityLimit = 0;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ExplicitStep(double[] y, double step)
    {
        for (int stage = 1; stage < Stages; stage++)
        {
            double[] point = stage == Stages - 1 ? next : probe;
            double[] weights = Tableau[stage - 1];
            for (int i = 0; i < size; i++)
            {
                point[i] = y[i] + step * Combine(weights, i);
            }

            rate(point, slopes[stage]);
        }

        for (int i = 0; i < size; i++)
        {
            error[i] = step * Combine(ErrorWeights, i);
        }
    }

    // The last two stages share a time, so their difference estimates the fastest eigenvalue.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CountStabilityLimit(double[] allowed, double step)
    {
        double rateSquares = 0;
        double stateSquares = 0;
        for (int i = 0; i < size; i++)
        {
            double rateChange = (slopes[^1][i] - slopes[^2][i]) / allowed[i];
            double stateChange = (next[i] - probe[i]) / allowed[i];
            rateSquares += rateChange * rateChange;
            stateSquares += stateChange * stateChange;
        }

        bool atLimit = step * step * rateSquares > NearStabilityLimit * NearStabilityLimit * stateSquares;
        stepsAtStabilityLimit = atLimit ? stepsAtStabilityLimit + 1 : Math.Max(0, stepsAtStabilityLimit - 1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Combine(double[] weights, int component)
    {
        double sum = 0;
        for (int stage = 0; stage < weights.Length; stage++)
        {
            sum += weights[stage] * slopes[stage][component];
        }

        return sum;
    }

    // No step can be more accurate than the rounding of its result.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double ErrorOverAllowed(double[] allowed)
    {
        const double RoundingShare = 1e-14;
        double excess = 0;
        for (int i = 0; i < size; i++)
        {
            excess = Math.Max(excess, Math.Abs(error[i]) / (allowed[i] + RoundingShare * Math.Abs(next[i])));
        }

        return excess;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Accept(double[] y, double step)
    {
        y.CopyTo(previous, 0);
        next.CopyTo(y, 0);
        lastStep = step;
        lastSlopeIsCurrent = !lastStepWasStiff;
    }
}
