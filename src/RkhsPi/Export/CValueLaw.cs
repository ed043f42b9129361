using RkhsPi.Kernels;

namespace RkhsPi.Export;

/// <summary>The tables and g(x) of an exported value law, for rkhspi_controller.</summary>
internal sealed class CValueLaw(Controller controller, CName name, CSyntax syntax) : CLaw(controller, name, syntax)
{
    protected override string ModelFunction => $"""

        /* The input matrix: g[i * {Name.Macro}_INPUTS + j] is the effect of input j on state i.
         * It is zero on entry.{WhoDefinesIt} */
        {InputMatrixSignature};

        """;

    protected override string RuntimeHeader => "rkhspi_law.h";

    private string InputMatrixSignature => $"void {Name}_input_matrix(const {C.Real} *x, {C.Real} *g)";

    private int PaddedCount => CRuntime.Padded(Controller.CenterCount);

    // With few states the products save too little. rkhspi.h says where they would cost digits.
    private bool HasCenterProducts =>
        Plant.N >= 3 && PaddedCount > 0 && !C.IsSingle && Controller.Kernel.Profile != KernelProfile.Matern32;

    protected override double InverseScale(int state) => 1 / Controller.Function.Scale[state];

    protected override IEnumerable<(string Name, double[] Values)> Tables()
    {
        yield return ("weight", Plant.Law.Weight);
        yield return ("inverse_weight", Plant.Law.InverseWeight);
        yield return ("riccati", Controller.Lqr.Riccati);
        yield return ("lqr_slope", Controller.Lqr.Slope);
        yield return ("terms", CRuntime.InBlocks(Enumerable.Range(0, PaddedCount).Select(Center)));
        if (Plant.CrossWeight is { } crossWeight)
        {
            yield return ("cross_slope", CrossSlope(crossWeight));
        }

        if (HasCenterProducts)
        {
            yield return ("center_products", CRuntime.InBlocks(Enumerable.Range(0, PaddedCount).Select(CenterProducts)));
        }
    }

    protected override string Definitions() => InputMatrix();

    protected override string Evaluation() => Invariant($$"""
            const rkhspi_controller controller = {
                .states = {{Plant.N}},
                .inputs = {{Plant.M}},
                .centers = {{PaddedCount}},
                .profile = {{(int)Controller.Kernel.Profile}}, /* {{Controller.Kernel.Profile}} */
                .degree = {{Controller.Kernel.Degree}},
                .quadratic = {{(Controller.Function.Quadratic is null ? 0 : 1)}},
                .coupled = {{(Plant.Law.IsDiagonal ? 0 : 1)}},
                .gamma = {{C.Number(Controller.Kernel.Gamma)}},
                .squared_reach = {{C.Number(Controller.Region.SquaredReach)}},
                .state = states,
                .input = inputs,
                .weight = weight,
                .inverse_weight = inverse_weight,
                .riccati = riccati,
                .lqr_slope = lqr_slope,
                .terms = terms,
                .input_matrix = {{Name}}_input_matrix,
            };
            const rkhspi_extras extras = {
                .cross_slope = {{(Plant.CrossWeight is null ? "0" : "cross_slope")}},
                .center_products = {{(HasCenterProducts ? "center_products" : "0")}},
            };
            RKHSPI_ALIGNED {{C.Real}} work[RKHSPI_WORK_LENGTH({{Plant.N}}, {{Plant.M}})];
            (void)p;
            return rkhspi_evaluate_with(&controller, &extras, x, u, value, gradient, work);
        """);

    // y and b for each state in turn, and then the value weight. Padding repeats the last center with no weights.
    private double[] Center(int index)
    {
        FunctionalTable terms = Controller.Function.Expansion.Terms;
        bool isPadding = index >= terms.Count;
        int center = Math.Min(index, terms.Count - 1);
        double[] numbers = new double[2 * Plant.N + 1];
        for (int i = 0; i < Plant.N; i++)
        {
            numbers[2 * i] = terms.Point(center)[i];
            numbers[2 * i + 1] = isPadding ? 0 : terms.Direction(center)[i];
        }

        numbers[^1] = isPadding ? 0 : terms.ValueWeights[center];
        return numbers;
    }

    // ⟨y, y⟩ and ⟨y, b⟩.
    private double[] CenterProducts(int index)
    {
        double[] center = Center(index);
        double yy = 0;
        double yb = 0;
        for (int i = 0; i < Plant.N; i++)
        {
            yy = Math.FusedMultiplyAdd(center[2 * i], center[2 * i], yy);
            yb = Math.FusedMultiplyAdd(center[2 * i], center[2 * i + 1], yb);
        }

        return [yy, yb];
    }

    // 2Nᵀ, row by row.
    private double[] CrossSlope(double[] crossWeight)
    {
        double[] slope = new double[crossWeight.Length];
        for (int j = 0; j < Plant.M; j++)
        {
            for (int i = 0; i < Plant.N; i++)
            {
                slope[j * Plant.N + i] = 2 * crossWeight[i * Plant.M + j];
            }
        }

        return slope;
    }

    private string InputMatrix()
    {
        if (Plant.Problem.Formulas is not { } model)
        {
            return "";
        }

        var entries = model.InputMatrix
            .Select((formula, index) => (Target: Invariant($"g[{index}]"), Formula: formula))
            .Where(entry => !entry.Formula.Is(0));
        return new CFormulas(C, "x", [.. entries]).Function(InputMatrixSignature, "g");
    }
}
