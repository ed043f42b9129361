using RkhsPi.Numerics;

namespace RkhsPi.Benchmarks;

/// <summary>
/// How a controller does against the known optimum of a generated problem. No part of the verifier is used.
/// </summary>
/// <param name="ValueError">The relative ℓ² error of the controller's value over the domain.</param>
/// <param name="CostRatio">
/// The total cost of its runs over the least possible, or infinity if one does not converge.
/// </param>
internal sealed record Judgement(double ValueError, double CostRatio)
{
    private const int ValueStates = 500;
    private const int Runs = 8;
    private const int MaxSteps = 200_000;

    // A run is followed until this share of its value is left. From there on the value must fall at sampled states.
    private const double ShareLeft = 1e-3;
    private const int Decades = 7;
    private const int StatesPerDecade = 100;

    public static Judgement Of(GeneratedProblem generated, Controller controller)
    {
        Random random = new(0x10D6E);
        double valueError = MeasureValueError(generated, controller, random);
        if (!FallsNearSetpoint(generated, controller, random))
        {
            return new(valueError, double.PositiveInfinity);
        }

        double least = 0;
        double regret = 0;
        for (int run = 0; run < Runs; run++)
        {
            double[] start = Draw(generated.Problem.Domain, random, atCorner: run % 2 == 0);
            least += generated.Value(start);
            regret += RegretOfRun(generated, controller, start);
        }

        return new(valueError, 1 + regret / least);
    }

    private static double[] Draw(Box box, Random random, bool atCorner = false)
    {
        double[] state = new double[box.Dimension];
        for (int i = 0; i < state.Length; i++)
        {
            state[i] = double.Lerp(box.Lower[i], box.Upper[i], atCorner ? random.Next(2) : random.NextDouble());
        }

        return state;
    }

    private static double MeasureValueError(GeneratedProblem generated, Controller controller, Random random)
    {
        double[] input = new double[controller.InputCount];
        double[] gradient = new double[controller.StateCount];
        double errorSquares = 0;
        double valueSquares = 0;
        for (int k = 0; k < ValueStates; k++)
        {
            double[] state = Draw(generated.Problem.Domain, random);
            double exact = generated.Value(state);
            controller.Evaluate(state, input, gradient, out double value);
            errorSquares += (value - exact) * (value - exact);
            valueSquares += exact * exact;
        }

        return Math.Sqrt(errorSquares / valueSquares);
    }

    // The optimal value is a Lyapunov function wherever the regret grows more slowly than the cost.
    private static bool FallsNearSetpoint(GeneratedProblem generated, Controller controller, Random random)
    {
        ControlProblem problem = generated.Problem;
        double[] input = new double[controller.InputCount];
        double[] rate = new double[controller.StateCount];
        for (int k = 0; k < Decades * StatesPerDecade; k++)
        {
            double size = Math.Sqrt(ShareLeft) * random.Decades(-Decades, 0);
            double Near(double at, double unit) => at + size * unit * random.Between(-1, 1);
            double[] state = [.. problem.Setpoint!.Zip(generated.StateUnits, Near)];
            controller.Evaluate(state, input);
            double cost = problem.StateCost(state) + input.Select((u, j) => problem.InputWeight[j, j] * u * u).Sum();
            if (!(generated.Regret(state, input, rate) < cost))
            {
                return false;
            }
        }

        return true;
    }

    private static double RegretOfRun(GeneratedProblem generated, Controller controller, double[] start)
    {
        // The ringing states touch no other state, and following their swings would take most of the time.
        double[] y = [.. start, 0];
        if (generated.Hardship == Hardship.Ringing)
        {
            y[^3] = generated.Problem.Setpoint![^2];
            y[^2] = generated.Problem.Setpoint[^1];
        }

        double value = generated.Value(y.AsSpan(..^1));
        double[] input = new double[controller.InputCount];
        double[] allowed = [.. generated.StateUnits.Select(unit => 1e-6 * unit), 1e-6 * value];
        Ode ode = new(Rate, y.Length, firstStep: 1e-10);
        for (int steps = 0; generated.Value(y.AsSpan(..^1)) > ShareLeft * value; steps++)
        {
            if (steps == MaxSteps || ode.Step(y, allowed, longest: 1e12) == 0)
            {
                return double.PositiveInfinity;
            }
        }

        return y[^1];

        void Rate(ReadOnlySpan<double> point, Span<double> rate)
        {
            controller.Evaluate(point[..^1], input);
            rate[^1] = generated.Regret(point[..^1], input, rate[..^1]);
        }
    }
}
