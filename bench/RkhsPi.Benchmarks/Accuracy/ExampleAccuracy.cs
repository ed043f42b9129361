using System.Globalization;
using RkhsPi.Tests;

namespace RkhsPi.Benchmarks;

/// <summary>The accuracy that each example must reach with no settings, and how it is measured.</summary>
internal static class ExampleAccuracy
{
    /// <summary>The inputs come from the value's gradient, so they may be this many times as far off.</summary>
    public const double InputSlack = 20;

    /// <summary>The target for the relative error of each example's value.</summary>
    public static Dictionary<string, double> Targets { get; } = new()
    {
        ["toy"] = 1e-9,
        ["van-der-pol"] = 1e-8,
        ["van-der-pol-wide"] = 1e-6,
        ["van-der-pol-limited"] = 1e-2,
        ["pendulum"] = 5e-4,
        ["spiral"] = 1e-4,
        ["levitation"] = 1e-6,
        ["lorenz"] = 1e-6,
        ["duffing"] = 1e-6,
        ["cart-pole"] = 1e-3,
        ["satellite"] = 2e-3,
    };

    /// <summary>
    /// The relative ℓ² errors of a controller's value and inputs at the states of an example's reference file.
    /// </summary>
    public static (double Value, double Input) Errors(Controller controller, string name)
    {
        int n = controller.StateCount;
        double[] inputs = new double[controller.InputCount];
        RelativeError valueError = new();
        RelativeError inputError = new();
        foreach (string line in File.ReadLines(Checkout.PathOf($"examples/{name}.csv")).Skip(1))
        {
            // A row holds the state, the optimal value, and the optimal inputs.
            double[] row = Array.ConvertAll(line.Split(','), cell => double.Parse(cell, CultureInfo.InvariantCulture));
            controller.Evaluate(row.AsSpan(0, n), inputs, new double[n], out double value);
            valueError.Add(row[n], value);
            for (int j = 0; j < inputs.Length; j++)
            {
                inputError.Add(row[n + 1 + j], inputs[j]);
            }
        }

        return (valueError.Total, inputError.Total);
    }

    private sealed class RelativeError
    {
        private double squaredError;
        private double squaredSize;

        public double Total => Math.Sqrt(squaredError / squaredSize);

        public void Add(double exact, double found)
        {
            squaredError += (found - exact) * (found - exact);
            squaredSize += exact * exact;
        }
    }
}
