using RkhsPi.Numerics;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.Formulas;

/// <summary>Equations r(v, z) = 0, with one unknown in z for each. The unknowns are the last variables of the graph.</summary>
internal sealed class EquationSystem
{
    private const int MostIterations = 200;
    private const int MostHalvings = 40;
    private const double Converged = 1e-13;

    private readonly Tape tape;

    public EquationSystem(Expression[] residuals, int firstUnknown)
    {
        Residuals = residuals;
        FirstUnknown = firstUnknown;
        Jacobian = [.. residuals.SelectMany(residual => Graph.Gradient(residual, firstUnknown, Size))];
        tape = new Tape([.. Residuals, .. Jacobian]);

        // A jump has no slope, but depends on the unknowns all the same.
        IsLinear = Jacobian.All(entry => entry.LastVariable < firstUnknown)
            && !ExpressionGraph.Reachable(residuals, firstUnknown).Any(node => node.Operation is Operation.Sign or Operation.Wrap);
    }

    public Expression[] Residuals { get; }

    /// <summary>∂r/∂z, row by row.</summary>
    public Expression[] Jacobian { get; }

    public int FirstUnknown { get; }

    public int Size => Residuals.Length;

    public ExpressionGraph Graph => Residuals[0].Graph;

    public bool IsLinear { get; }

    public (Vector Residuals, Matrix Jacobian) At(double[] known, double[] unknown)
    {
        double[] results = new double[tape.OutputCount];
        tape.Run([.. known, .. unknown], results);
        return (Vector.Build.Dense(results[..Size]), Matrix.Build.DenseOfRowMajor(Size, Size, results[Size..]));
    }

    /// <summary>A solution by Newton's method with halved steps, or null.</summary>
    public double[]? Solve(double[] known, double[] guess)
    {
        Vector unknown = Vector.Build.DenseOfArray(guess);
        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            (Vector residuals, Matrix jacobian) = At(known, unknown.ToArray());
            var factors = jacobian.LU();
            Vector step = factors.Solve(residuals);
            if (!step.ForAll(double.IsFinite))
            {
                return null;
            }

            // The next step's length is a measure of progress that does not depend on the equations' units.
            bool Helps(Vector trial) => factors.Solve(At(known, trial.ToArray()).Residuals).L2Norm() < step.L2Norm();
            Vector? better = Enumerable.Range(0, MostHalvings).Select(k => unknown - Math.ScaleB(1, -k) * step).FirstOrDefault(Helps);
            double size = unknown.L2Norm() + Spans.MaxAbs(guess);
            if (better is null || step.L2Norm() <= Converged * size)
            {
                return step.L2Norm() <= Math.Sqrt(Converged) * size ? (better ?? unknown).ToArray() : null;
            }

            unknown = better;
        }

        return null;
    }
}
