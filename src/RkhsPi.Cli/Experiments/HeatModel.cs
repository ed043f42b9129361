using System.Runtime.CompilerServices;
using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Cli;

/// <summary>
/// The paper's heat equation on [0, 1] with four heaters, by collocation at 50 nodes with Gaussian bumps that vanish at
/// both ends. The state holds the bumps' weights. For the temperatures θ at the nodes, the reaction term is θ² − θ³.
/// </summary>
internal sealed class HeatModel
{
    private const int Size = 50;
    private const double Sharpness = 3000;
    private const double HeaterLength = 0.1;

    // Far from the diagonal the bumps underflow to subnormal numbers, which are slow and change nothing.
    private const double Negligible = 1e-100;

    private static readonly double[] HeaterStarts = [0.1, 0.3, 0.6, 0.8];

    private readonly bool nonlinear;
    private readonly Matrix toTemperatures;
    private readonly Matrix toWeights;
    private readonly Matrix diffusion;
    private readonly Matrix heating;

    public HeatModel(bool nonlinear)
    {
        this.nonlinear = nonlinear;
        Matrix bumps = Matrix.Build.Dense(Size, Size, (i, j) => Bump(i, j) * Taper(i));
        toTemperatures = bumps.Map(entry => entry < Negligible ? 0 : entry);
        toWeights = bumps.Inverse();
        diffusion = toWeights * Matrix.Build.Dense(Size, Size, Curvature);
        heating = toWeights * Matrix.Build.Dense(Size, HeaterStarts.Length, (i, j) => IsHeated(i, j) ? 1 : 0);
        double[] inputMatrix = heating.ToRowMajorArray();
        Problem = new()
        {
            Name = nonlinear ? "Nonlinear heat equation" : "Linear heat equation",
            Domain = new Box(new double[Size], [.. Enumerable.Repeat(10.0, Size)]),
            Drift = Drift,
            InputMatrix = (_, g) => inputMatrix.CopyTo(g),
            StateCost = x => Spans.Dot(x, x),
            InputWeight = (Matrix.Build.DenseIdentity(HeaterStarts.Length) / 100).ToArray(),
            IsThreadSafe = true,
        };
    }

    public ControlProblem Problem { get; }

    /// <summary>The same problem as formulas, which makes its controller file self-contained.</summary>
    public ControlProblem AsFormulas()
    {
        string[] states = [.. Problem.StateNames];
        string[] inputs = [.. Problem.InputNames];
        string[] reactions = [.. states.Select(name => "r_" + name)];
        List<NamedFormula> definitions = [];
        string[] dynamics = new string[Size];
        for (int i = 0; i < Size; i++)
        {
            dynamics[i] = $"{RowTimes(diffusion, i, states)} + {RowTimes(heating, i, inputs)}";
            if (nonlinear)
            {
                string temperature = "t_" + states[i];
                definitions.Add(new NamedFormula("definitions", temperature, RowTimes(toTemperatures, i, states)));
                definitions.Add(new NamedFormula("definitions", reactions[i], $"{temperature}^2*(1 - {temperature})"));
                dynamics[i] += " + " + RowTimes(toWeights, i, reactions);
            }
        }

        string cost = string.Join(" + ", states.Select(name => name + "^2"));
        FormulaModel model = new(new ModelText(states, inputs, [.. definitions], dynamics, cost));
        return model.CreateProblem(new ProblemSettings(Problem.Name, Problem.Domain, Problem.InputWeight));
    }

    private static double Node(int i) => (i + 1.0) / (Size + 1);

    private static double Taper(int i) => Node(i) * (1 - Node(i));

    private static double Bump(int i, int j) => Math.Exp(-Sharpness * Math.Pow(Node(i) - Node(j), 2)) * Taper(j);

    // The second derivative of bump j, tapered, at node i.
    private static double Curvature(int i, int j)
    {
        double slope = 2 * Sharpness * (Node(i) - Node(j));
        return Bump(i, j) * ((slope * slope - 2 * Sharpness) * Taper(i) - 2 * slope * (1 - 2 * Node(i)) - 2);
    }

    private static bool IsHeated(int node, int heater) =>
        Node(node) >= HeaterStarts[heater] && Node(node) <= HeaterStarts[heater] + HeaterLength;

    private static string RowTimes(Matrix matrix, int row, string[] names) =>
        string.Join(" + ", names.Select((name, j) => Invariant($"{matrix[row, j]:R}*{name}")));

    // MathNet stores a matrix column by column, so its product with x is a weighted sum of stretches of that array.
    private static void AddProduct(Matrix matrix, ReadOnlySpan<double> x, Span<double> sum) =>
        Spans.AddRows(x, matrix.AsColumnMajorArray(), Size, sum);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Drift(ReadOnlySpan<double> x, Span<double> drift)
    {
        drift.Clear();
        AddProduct(diffusion, x, drift);
        if (!nonlinear)
        {
            return;
        }

        Span<double> reaction = stackalloc double[Size];
        AddProduct(toTemperatures, x, reaction);
        foreach (ref double theta in reaction)
        {
            theta *= theta * (1 - theta);
        }

        AddProduct(toWeights, reaction, drift);
    }
}
