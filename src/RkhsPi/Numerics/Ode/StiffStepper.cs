using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>
/// Steps for stiff equations. It crosses a step in one to five linearly implicit Euler steps, and extrapolates to
/// infinitely many. That stays accurate with an outdated Jacobian.
/// </summary>
internal sealed class StiffStepper(OdeRate rate, int size)
{
    private const int Order = 5;

    // Column by column, as the factorization expects.
    private readonly double[] jacobian = new double[size * size];
    private readonly SmallLu system = new(size);
    private readonly double[] moved = new double[size];
    private readonly double[] slope = new double[size];
    private readonly double[][] estimates = [.. Enumerable.Range(0, Order + 1).Select(_ => new double[size])];
    private int jacobianAge = int.MaxValue;

    /// <summary>The state halfway through the last step.</summary>
    public double[] Midpoint { get; } = new double[size];

    /// <summary>An upper bound on the magnitude of the Jacobian's eigenvalues.</summary>
    public double FastestRate { get; private set; }

    /// <summary>Renews the Jacobian if it has paid for itself, or if a step has just failed with an old one.</summary>
    public void Prepare(double[] y, double[] rateAtY, double[] allowed, bool isRetry)
    {
        bool isDue = isRetry ? jacobianAge > 0 : jacobianAge >= 2 * size;
        if (isDue)
        {
            UpdateJacobian(y, rateAtY, allowed);
        }
        else if (!isRetry)
        {
            jacobianAge++;
        }
    }

    /// <summary>Writes the state after a step, and an estimate of its error.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(double[] y, double[] rateAtY, double step, double[] next, double[] error)
    {
        Array.Clear(Midpoint);
        for (int count = 1; count <= Order; count++)
        {
            CrossInEqualSteps(y, rateAtY, step, count);
            Extrapolate(count);
        }

        for (int i = 0; i < size; i++)
        {
            next[i] = estimates[1][i];
            error[i] = estimates[1][i] - estimates[2][i];
            Midpoint[i] += next[i] / 2;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CrossInEqualSteps(double[] y, double[] rateAtY, double step, int count)
    {
        double[] factors = system.Entries;
        double length = step / count;
        Array.Clear(factors);
        Spans.AddScaled(-length, jacobian, factors);
        for (int i = 0; i < size; i++)
        {
            factors[i * size + i] += 1;
        }

        system.Factor();

        // Two and four steps pass the midpoint. Its distance from the chord is extrapolated from those two.
        double midpointWeight = count switch { 2 => -1, 4 => 2, _ => 0 };
        double[] point = estimates[count];
        y.CopyTo(point, 0);
        rateAtY.CopyTo(slope, 0);
        for (int done = 1; done <= count; done++)
        {
            if (done > 1)
            {
                rate(point, slope);
            }

            system.Solve(slope);
            Spans.AddScaled(length, slope, point);
            if (2 * done == count)
            {
                Spans.AddScaled(midpointWeight, point, Midpoint);
            }
        }

        Spans.AddScaled(-midpointWeight / 2, point, Midpoint);
    }

    // Neville's scheme, in place: estimate j becomes the extrapolation from the counts j to count.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Extrapolate(int count)
    {
        for (int j = count - 1; j >= 1; j--)
        {
            double[] coarse = estimates[j];
            double[] fine = estimates[j + 1];
            for (int i = 0; i < size; i++)
            {
                coarse[i] = fine[i] + (fine[i] - coarse[i]) * j / (count - j);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void UpdateJacobian(double[] y, double[] rateAtY, double[] allowed)
    {
        jacobianAge = 0;
        FastestRate = 0;
        y.CopyTo(moved, 0);
        for (int j = 0; j < size; j++)
        {
            double delta = allowed[j] + 1e-11 * Math.Abs(y[j]);
            moved[j] += delta;
            rate(moved, slope);
            moved[j] = y[j];

            double columnSum = 0;
            for (int i = 0; i < size; i++)
            {
                double entry = (slope[i] - rateAtY[i]) / delta;
                jacobian[j * size + i] = double.IsFinite(entry) ? entry : 0;
                columnSum += Math.Abs(jacobian[j * size + i]) * allowed[j] / allowed[i];
            }

            FastestRate = Math.Max(FastestRate, columnSum);
        }
    }
}
