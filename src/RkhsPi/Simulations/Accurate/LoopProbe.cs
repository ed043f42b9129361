using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Margins;
using RkhsPi.Numerics;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Simulations;

/// <summary>What the probes of one shell around the set-point found.</summary>
/// <param name="Nonlinearity">
/// The largest share of the linear loop's fall of the level that the real loop could undo.
/// </param>
/// <param name="CostError">The most by which the linear cost to go can be off because of this shell.</param>
/// <param name="Worst">The state with that nonlinearity.</param>
internal readonly record struct ShellFindings(double Nonlinearity, double CostError, double[] Worst);

/// <summary>
/// Compares a stable loop with its linearisation, at states in shells around the set-point. Shell k lies between the
/// ellipsoids on which the level zᵀSz is 4ᵏ⁻¹ and 4ᵏ, so each is twice as wide as the one before.
/// </summary>
internal sealed class LoopProbe
{
    private const double SampleTolerance = 1e-7;

    private readonly LinearLoop linear;
    private readonly Loop undelayed;
    private readonly int n;
    private readonly int probesPerShell;
    private readonly double[] jacobian;
    private readonly double[] slowFilter;
    private readonly double[] input;
    private readonly double[] rateAtCenter;

    public LoopProbe(LinearLoop linear, int probesPerShell)
    {
        this.linear = linear;
        this.probesPerShell = probesPerShell;
        undelayed = linear.Loop with { Delay = 0 };
        n = linear.Units.Length;
        jacobian = linear.Jacobian.ToRowMajorArray();
        Matrix inverse = linear.Jacobian.Inverse();
        slowFilter = (inverse * inverse).ToRowMajorArray();
        input = new double[linear.Loop.Plant.M];
        rateAtCenter = new double[n];
        Rate(linear.Center, rateAtCenter);

        Matrix lyapunov = Matrix.Build.DenseOfRowMajor(n, n, linear.Lyapunov.ToArray());
        Reach = [.. lyapunov.Inverse().Diagonal().Select(Math.Sqrt)];
    }

    /// <summary>How far each component of z reaches on the ellipsoid of level 1.</summary>
    public double[] Reach { get; }

    /// <summary>The first shell that reaches a distance.</summary>
    public int ShellAt(double distance) => (int)Math.Ceiling(Math.Log2(distance / Reach.Max()));

    public static double OuterLevel(int shell) => Math.ScaleB(1, 2 * shell);

    /// <summary>Probes a shell. The result depends on the shell alone, and not on what was probed before.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ShellFindings Probe(int shell)
    {
        Random random = new(shell);
        double[] worst = new double[n];
        Span<double> z = stackalloc double[n];
        Span<double> state = stackalloc double[n];
        double nonlinearity = 0;
        double costError = 0;
        for (int k = 0; k < probesPerShell; k++)
        {
            DrawDirection(k, random, z);
            double radius = Math.Pow(2, shell - (k + random.NextDouble()) / probesPerShell);
            double stretch = radius / Math.Sqrt(linear.Level(z));
            for (int i = 0; i < n; i++)
            {
                state[i] = linear.Center[i] + stretch * z[i] * linear.Units[i];
            }

            double share = Compare(state, out double costShare).OrInfinity();
            costError = Math.Max(costError, costShare.OrInfinity() * OuterLevel(shell));
            if (share >= nonlinearity)
            {
                nonlinearity = share;
                state.CopyTo(worst);
            }
        }

        return new(nonlinearity, costError, worst);
    }

    // In turn: any direction, one state alone, and a direction of the slow modes, along which runs arrive.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void DrawDirection(int index, Random random, Span<double> z)
    {
        Span<double> any = stackalloc double[n];
        for (int i = 0; i < n; i++)
        {
            any[i] = 2 * random.NextDouble() - 1;
        }

        switch (index % 3)
        {
            case 0:
                any.CopyTo(z);
                break;
            case 1:
                z.Clear();
                z[random.Next(n)] = Math.CopySign(1, any[0]);
                break;
            default:
                Spans.Multiply(slowFilter, any, z);
                break;
        }
    }

    // With δ = z' − J z, the level falls at the rate |z|² − 2 zᵀSδ. This returns |2Sδ| / |z|.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Compare(ReadOnlySpan<double> state, out double costShare)
    {
        Span<double> z = stackalloc double[n];
        Span<double> rate = stackalloc double[n];
        Span<double> product = stackalloc double[n];
        for (int i = 0; i < n; i++)
        {
            z[i] = (state[i] - linear.Center[i]) / linear.Units[i];
        }

        double runningCost = Rate(state, rate);
        Spans.AddScaled(-1, rateAtCenter, rate);
        double square = Spans.Dot(z, z);
        double costChange = 2 * LinearLoop.Form(linear.CostMatrix, z, rate);
        costChange += (undelayed.Period ?? 0) * linear.CostToGo(rate);
        costShare = Math.Abs(runningCost + costChange) / square;

        Spans.Multiply(jacobian, z, product);
        Spans.AddScaled(-1, product, rate);
        Spans.Multiply(linear.Lyapunov, rate, product);
        return 2 * Math.Sqrt(Spans.Dot(product, product) / square);
    }

    // Writes z' and returns the running cost. Under a sample time both are means over one sample.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Rate(ReadOnlySpan<double> state, Span<double> rate)
    {
        double runningCost;
        if (undelayed.Period is double period)
        {
            runningCost = MeanRate(state, period, rate);
        }
        else
        {
            undelayed.Policy(state, input);
            runningCost = undelayed.Model(state, input, rate);
        }

        for (int i = 0; i < n; i++)
        {
            rate[i] /= linear.Units[i];
        }

        return runningCost;
    }

    private double MeanRate(ReadOnlySpan<double> state, double period, Span<double> rate)
    {
        int stepsLeft = 2000;
        LoopMotion motion = new(linear, undelayed, state, SampleTolerance);
        if (!motion.AdvanceTo(period, ref stepsLeft, CancellationToken.None))
        {
            rate.Fill(double.NaN);
            return double.NaN;
        }

        for (int i = 0; i < n; i++)
        {
            rate[i] = (motion.State[i] - state[i]) / period;
        }

        return motion.Cost / period;
    }
}
