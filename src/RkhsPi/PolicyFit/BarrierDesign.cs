using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Finds the state limits that a bound on one input can keep by construction: those of a state whose rate is linear,
/// and depends on just that input. A speed, a motor's current and an input whose rate is limited are of this kind. The
/// bound lets the state approach its limit no faster than an exponential does, so no error of the fit can carry it
/// past.
/// </summary>
internal static class BarrierDesign
{
    // The barrier holds the state this share inside its limit, which covers a loop that is sampled or slightly late.
    private const double Margin = 0.015;

    // The exponential's rate, per usual step of a trajectory. A faster one would need a faster loop.
    private const double RatePerStep = 2;

    // A rate is linear if it differs from its linearisation by no more than this share of its terms, at so many probes.
    private const double Linear = 1e-7;
    private const int Probes = 64;

    /// <summary>The barrier of each limit, or null where it can have none.</summary>
    public static InputBarrier?[] For(Plant plant, TimeScales scales)
    {
        // Under a held input, a rate beyond one per sample would overshoot.
        double fastest = plant.SampleTime is double period ? 1 / period : double.PositiveInfinity;
        double rate = Math.Min(RatePerStep / scales.UsualStep, fastest);
        InputBarrier?[] barriers =
        [
            .. from i in Enumerable.Range(0, plant.N)
               from end in new[] { plant.Limits.Lower[i], plant.Limits.Upper[i] }
               where double.IsFinite(end)
               select Design(plant, scales, new StateBound(i, end, end - plant.Setpoint[i]), rate),
        ];
        Array.Resize(ref barriers, plant.Limits.All.Length);
        return barriers;
    }

    /// <summary>Training's margin from a limit. Behind a barrier, the fit needs no room for its errors.</summary>
    public static double TrainingMargin(InputBarrier? barrier) => barrier is null ? Limit.Margin : Margin;

    // With x' = a · (x − x₀) + b (u − u₀), the condition is x' ≤ rate (limit − x) below an upper limit.
    private static InputBarrier? Design(Plant plant, TimeScales scales, StateBound limit, double rate)
    {
        int state = limit.State;
        double[] a = [.. plant.Linear.A.Cast<double>().Skip(state * plant.N).Take(plant.N)];
        double[] b = [.. plant.Linear.B.Cast<double>().Skip(state * plant.M).Take(plant.M)];
        int input = Array.FindIndex(b, entry => entry != 0);
        bool usesAngle = a.Where((_, i) => plant.Periodic[i]).Any(entry => entry != 0);
        if (b.Count(entry => entry != 0) != 1 || usesAngle || !IsLinear(plant, scales, state, a, b))
        {
            return null;
        }

        double kept = limit.End - Margin * limit.Offset;
        double constant = plant.Law.Holding[input] + (rate * kept + Spans.Dot(a, plant.Setpoint)) / b[input];
        double[] slopes = [.. a.Select((entry, i) => -(entry + (i == state ? rate : 0)) / b[input])];
        return new InputBarrier(input, IsUpper: limit.Offset * b[input] > 0, constant, slopes);
    }

    private static bool IsLinear(Plant nominal, TimeScales scales, int state, double[] a, double[] b)
    {
        Random random = new(0);
        double[][] parameters = ParameterRange.Probes(nominal.Problem);
        double[] rate = new double[nominal.N];
        for (int k = 0; k < Probes; k++)
        {
            double[] x = nominal.Domain.Sample(1, random);
            double Scattered(double holding, int j) => holding + scales.InputSizes[j] * (4 * random.NextDouble() - 2);
            double[] u = [.. nominal.Law.Holding.Select(Scattered)];
            nominal.Law.Clip(u);
            nominal.Model.Rate(x, u, parameters[k % parameters.Length], rate);
            double[] terms =
            [
                .. a.Select((entry, i) => entry * (x[i] - nominal.Setpoint[i])),
                .. b.Select((entry, j) => entry * (u[j] - nominal.Law.Holding[j])),
            ];
            double size = terms.Sum(Math.Abs) + b.Zip(scales.InputSizes, (entry, unit) => Math.Abs(entry) * unit).Sum();
            if (!(Math.Abs(rate[state] - terms.Sum()) <= Linear * size))
            {
                return false;
            }
        }

        return true;
    }
}
