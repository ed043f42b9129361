using System.Runtime.CompilerServices;
using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Cli;

/// <summary>
/// The paper's heat equation on [0, 1] with four heaters, by collocation at 50 nodes with Gaussian bumps that vanish at
/// both ends. The state holds the bumps' weights, K maps them to temperatures θ, and the reaction term is θ² − θ³.
/// </summary>
internal sealed class HeatModel
{
    private const int Size = 50, Heaters = 4;
    private const double Sharpness = 3000;

    private readonly double[] a, b, k, inverse;
    private readonly bool nonlinear;

    public HeatModel(bool nonlinear)
    {
        static double Node(int i) => (i + 1.0) / (Size + 1);
        static double Taper(int i) => Node(i) * (1 - Node(i));
        static double Bump(int i, int j) => Math.Exp(-Sharpness * Math.Pow(Node(i) - Node(j), 2)) * Taper(j);
        static double Curvature(int i, int j)
        {
            double slope = 2 * Sharpness * (Node(i) - Node(j));
            return Bump(i, j) * ((slope * slope - 2 * Sharpness) * Taper(i) - 2 * slope * (1 - 2 * Node(i)) - 2);
        }

        double[] heaterStarts = [0.1, 0.3, 0.6, 0.8];
        Matrix temperatures = Matrix.Build.Dense(Size, Size, (i, j) => Bump(i, j) * Taper(i)), weights = temperatures.Inverse();
        a = (weights * Matrix.Build.Dense(Size, Size, Curvature)).ToRowMajorArray();
        b = (weights * Matrix.Build.Dense(Size, Heaters, (i, j) => Node(i) >= heaterStarts[j] && Node(i) <= heaterStarts[j] + 0.1 ? 1 : 0)).ToRowMajorArray();

        // Far from the diagonal K underflows to subnormal numbers, which are slow and change nothing.
        (k, inverse, this.nonlinear) = ([.. temperatures.ToRowMajorArray().Select(entry => entry < 1e-100 ? 0 : entry)], weights.ToRowMajorArray(), nonlinear);
        Problem = new()
        {
            Name = nonlinear ? "Nonlinear heat equation" : "Linear heat equation",
            Domain = new(new double[Size], [.. Enumerable.Repeat(10.0, Size)]),
            Drift = Drift,
            InputMatrix = (_, g) => b.CopyTo(g),
            StateCost = x => Spans.Dot(x, x),
            InputWeight = (Matrix.Build.DenseIdentity(Heaters) / 100).ToArray(),
            IsThreadSafe = true,
        };
    }

    public ControlProblem Problem { get; }

    /// <summary>The same problem as formulas, which makes its controller file self-contained.</summary>
    public ControlProblem AsFormulas()
    {
        (string[] states, string[] inputs) = ([.. Problem.StateNames], [.. Problem.InputNames]);
        string[] reactions = [.. states.Select(name => "r_" + name)];
        static string Row(double[] matrix, int i, string[] names) =>
            string.Join(" + ", names.Select((name, j) => Invariant($"{matrix[i * names.Length + j]:R}*{name}")));
        NamedFormula[] definitions = nonlinear ? [.. states.SelectMany((name, i) => new NamedFormula[]
        {
            new("definitions", "t_" + name, Row(k, i, states)), new("definitions", reactions[i], $"t_{name}^2*(1 - t_{name})"),
        })] : [];
        string[] dynamics = [.. states.Select((_, i) => $"{Row(a, i, states)} + {Row(b, i, inputs)}{(nonlinear ? " + " + Row(inverse, i, reactions) : "")}")];
        return new FormulaModel(new(states, inputs, definitions, dynamics, string.Join(" + ", states.Select(name => name + "^2"))))
            .CreateProblem(new(Problem.Name, Problem.Domain, Problem.InputWeight));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Drift(ReadOnlySpan<double> x, Span<double> drift)
    {
        Spans.Multiply(a, x, drift);
        if (nonlinear)
        {
            Span<double> reaction = stackalloc double[Size], rate = stackalloc double[Size];
            Spans.Multiply(k, x, reaction);
            foreach (ref double theta in reaction)
            {
                theta *= theta * (1 - theta);
            }

            Spans.Multiply(inverse, reaction, rate);
            Spans.AddScaled(1, rate, drift);
        }
    }
}
