using System.Runtime.CompilerServices;
using MathNet.Numerics.Providers.LinearAlgebra;

namespace RkhsPi.Numerics;

/// <summary>The right-hand side of an autonomous differential equation.</summary>
internal delegate void OdeRate(ReadOnlySpan<double> y, Span<double> rate);

/// <summary>
/// An adaptive integrator. It takes Dormand-Prince 5(4) steps until stability rather than accuracy limits them, and
/// from then on extrapolates linearly implicit Euler steps, which stay accurate with an outdated Jacobian.
/// </summary>
internal sealed class Ode
{
    private const int Stages = 7, Order = 5;

    private static readonly double[][] Tableau =
    [
        [1.0 / 5],
        [3.0 / 40, 9.0 / 40],
        [44.0 / 45, -56.0 / 15, 32.0 / 9],
        [19372.0 / 6561, -25360.0 / 2187, 64448.0 / 6561, -212.0 / 729],
        [9017.0 / 3168, -355.0 / 33, 46732.0 / 5247, 49.0 / 176, -5103.0 / 18656],
        [35.0 / 384, 0, 500.0 / 1113, 125.0 / 192, -2187.0 / 6784, 11.0 / 84],
    ];

    private static readonly double[] ErrorWeights = [71.0 / 57600, 0, -71.0 / 16695, 71.0 / 1920, -17253.0 / 339200, 22.0 / 525, -1.0 / 40];

    private readonly OdeRate rate;
    private readonly double[] scale, next, error, probe;
    private readonly double[][] k;
    private readonly double tolerance;
    private readonly int n;
    private double[]? jacobian;
    private double step;
    private int stiffSteps, jacobianAge;
    private bool rateIsKnown;

    /// <summary>Each step's error is kept below the tolerance times the scale of each component.</summary>
    public Ode(OdeRate rate, double[] scale, double tolerance, double firstStep)
    {
        (this.rate, this.scale, this.tolerance, step, n) = (rate, scale, tolerance, firstStep, scale.Length);
        (next, error, probe) = (new double[n], new double[n], new double[n]);
        k = [.. Enumerable.Range(0, Stages).Select(_ => new double[n])];
    }

    public bool IsStiff => stiffSteps >= 15 + n / 2;

    /// <summary>Call this when the right-hand side has changed.</summary>
    public void Restart() => rateIsKnown = false;

    /// <summary>Takes one step, no further than the end. Returns false if no step is possible, as at a singularity.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Step(double[] y, ref double time, double end)
    {
        if (!rateIsKnown)
        {
            rate(y, k[0]);
        }

        for (int attempt = 0; attempt < 40 && time + step > time; attempt++)
        {
            bool last = step * 1.01 >= end - time, stiff = IsStiff;
            double h = last ? end - time : step, size = 0;
            if (stiff)
            {
                ImplicitStep(y, h, refresh: attempt > 0 && jacobianAge > 0);
            }
            else
            {
                ExplicitStep(y, h);
            }

            for (int i = 0; i < n; i++)
            {
                size = Math.Max(size, Math.Abs(error[i]) / (tolerance * scale[i] + 1e-3 * tolerance * Math.Abs(next[i])));
            }

            double proposed = h * (double.IsFinite(size) ? Math.Clamp(0.9 * Math.Pow(size, -1.0 / Order), 0.2, 5) : 0.2);
            step = last && size <= 1 ? Math.Max(step, proposed) : proposed;
            if (size <= 1)
            {
                next.CopyTo(y, 0);
                time = last ? end : time + h;
                (k[0], k[^1], rateIsKnown) = (k[^1], k[0], !stiff);
                jacobianAge++;
                return true;
            }
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void ExplicitStep(double[] y, double h)
    {
        for (int stage = 1; stage < Stages; stage++)
        {
            double[] point = stage == Stages - 1 ? next : probe, weights = Tableau[stage - 1];
            for (int i = 0; i < n; i++)
            {
                double sum = 0;
                for (int j = 0; j < stage; j++)
                {
                    sum += weights[j] * k[j][i];
                }

                point[i] = y[i] + h * sum;
            }

            rate(point, k[stage]);
        }

        // The last two stages share a time, so their difference estimates the fastest eigenvalue.
        double rates = 0, states = 0;
        for (int i = 0; i < n; i++)
        {
            double sum = 0, dk = (k[^1][i] - k[^2][i]) / scale[i], dy = (next[i] - probe[i]) / scale[i];
            for (int j = 0; j < Stages; j++)
            {
                sum += ErrorWeights[j] * k[j][i];
            }

            (error[i], rates, states) = (h * sum, rates + dk * dk, states + dy * dy);
        }

        stiffSteps = h * h * rates > 2.5 * 2.5 * states ? stiffSteps + 1 : Math.Max(0, stiffSteps - 1);
    }

    private void ImplicitStep(double[] y, double h, bool refresh)
    {
        if (jacobian is null || refresh || jacobianAge > 2 * n)
        {
            UpdateJacobian(y);
        }

        ManagedLinearAlgebraProvider algebra = ManagedLinearAlgebraProvider.Instance;
        double[] matrix = new double[n * n];
        int[] pivots = new int[n];
        for (int count = 1; count <= Order; count++)
        {
            double small = h / count;
            Array.Clear(matrix);
            Spans.AddScaled(-small, jacobian, matrix);
            for (int i = 0; i < n; i++)
            {
                matrix[i * n + i] += 1;
            }

            algebra.LUFactor(matrix, n, pivots);
            double[] point = k[count];
            y.CopyTo(point, 0);
            k[0].CopyTo(probe, 0);
            for (int j = 0; j < count; j++)
            {
                if (j > 0)
                {
                    rate(point, probe);
                }

                algebra.LUSolveFactored(1, matrix, n, pivots, probe);
                Spans.AddScaled(small, probe, point);
            }

            // Neville's scheme, in place: k[j] becomes the extrapolation to step zero from the counts j to count.
            for (int j = count - 1; j >= 1; j--)
            {
                for (int i = 0; i < n; i++)
                {
                    k[j][i] = k[j + 1][i] + (k[j + 1][i] - k[j][i]) * j / (count - j);
                }
            }
        }

        for (int i = 0; i < n; i++)
        {
            (next[i], error[i]) = (k[1][i], k[1][i] - k[2][i]);
        }
    }

    // Stored column by column, as the factorization expects.
    private void UpdateJacobian(double[] y)
    {
        (jacobian, jacobianAge) = (jacobian ?? new double[n * n], 0);
        y.CopyTo(next, 0);
        for (int j = 0; j < n; j++)
        {
            double delta = 1e-6 * scale[j] + 1e-9 * Math.Abs(y[j]);
            next[j] += delta;
            rate(next, probe);
            next[j] = y[j];
            for (int i = 0; i < n; i++)
            {
                double slope = (probe[i] - k[0][i]) / delta;
                jacobian[j * n + i] = double.IsFinite(slope) ? slope : 0;
            }
        }
    }
}
