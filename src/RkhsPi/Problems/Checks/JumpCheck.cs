using RkhsPi.Formulas;

namespace RkhsPi.Problems;

/// <summary>Refuses a model that jumps at its set-point. It has no linearisation there, and any law would chatter.</summary>
internal static class JumpCheck
{
    // A rate is compared on both sides at these two shares of a range. At a jump, the difference does not shrink.
    private const double Near = 1e-7;
    private const double Nearer = 1e-10;
    private const double LeastJump = 1e-6;

    // The remedy's width, as a share of what the condition changes by over the domain.
    private const double WidthShare = 0.02;

    public static void Check(Plant plant, double[] input)
    {
        if (plant.Problem.Formulas is not { } model || !model.HasJumps)
        {
            return;
        }

        double[] point = [.. plant.Setpoint, .. plant.Parameters, .. input];
        double[] sizes = [.. plant.HalfWidths, .. new double[plant.Parameters.Length], .. Equilibrium.InputUnits(plant.Problem, input)];
        double[] Changes(Expression formula, double share)
        {
            Tape tape = new([formula]);
            double At(int moved, double by) => tape.Run([.. point.Select((at, i) => i == moved ? at + by * sizes[i] : at)]);
            return [.. point.Select((_, i) => Math.Abs(At(i, share) - At(i, -share)))];
        }

        foreach ((int state, Expression rate) in model.Rates.Index())
        {
            Expression[] signs = [.. ExpressionGraph.Reachable([rate], 0).Where(node => node.Operation == Operation.Sign)];
            if (signs.FirstOrDefault(sign => Changes(sign, Nearer).Max() > 0) is not { Left: { } condition })
            {
                continue;
            }

            double jump = Changes(rate, Nearer).Max();
            if (jump > Changes(rate, Near).Max() / 2 && jump > LeastJump * Changes(rate, 1).Max())
            {
                double width = WidthShare * Changes(condition, Near).Sum() / (2 * Near);
                throw Refusal(plant, state, condition, width);
            }
        }
    }

    private static ProblemException Refusal(Plant plant, int state, Expression condition, double width)
    {
        ModelText text = plant.Problem.Formulas!.Text;
        string argument = new FormulaPrinter([.. text.States, .. text.Runtime, .. text.Inputs]).Print(condition);
        string smooth = Invariant($"tanh({(condition.Left is null ? argument : $"({argument})")}/{width:g1})");
        string name = text.States[state];
        return new ProblemException(
            "dynamics." + name,
            $"The model of {name} jumps at the set-point, where {argument} changes its sign, so any law would chatter there. "
            + $"Write {smooth} for sign({argument}), or d + (c - d)*(1 + {smooth})/2 for if({argument} > 0, c, d).");
    }
}
