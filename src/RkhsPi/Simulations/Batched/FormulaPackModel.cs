using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>A model of formulas, with exact and sparse derivatives.</summary>
internal sealed class FormulaPackModel(FormulaPackModel.Tapes tapes) : PackModel
{
    private readonly AlignedArray<Pack> rateSlots = tapes.Rate.CreateSlots();
    private readonly AlignedArray<Pack> jacobianSlots = tapes.Jacobian.CreateSlots();
    private readonly AlignedArray<Pack> costSlots = tapes.Cost.CreateSlots();
    private readonly AlignedArray<Pack> costDerivativeSlots = tapes.CostDerivatives.CreateSlots();

    public override Entry[] JacobianEntries => tapes.JacobianEntries;

    public override Entry[] HessianEntries => tapes.HessianEntries;

    public override (int Rate, int Jacobian) Effort =>
        (tapes.Rate.Effort, tapes.Jacobian.Effort + tapes.CostDerivatives.Effort);

    public override void Load(int lane, double[] parameters)
    {
        ReadOnlySpan<AlignedArray<Pack>> allSlots = [rateSlots, jacobianSlots, costSlots, costDerivativeSlots];
        foreach (AlignedArray<Pack> slots in allSlots)
        {
            Packs.Write(parameters, lane, slots.Span[(tapes.FirstInput - parameters.Length)..]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Rate(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> rate) =>
        Run(tapes.Rate, rateSlots, state, input, rate);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Jacobian(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> entries)
    {
        Run(tapes.Jacobian, jacobianSlots, state, input, entries);
        ZeroWhereUndefined(entries);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override Pack StateCost(ReadOnlySpan<Pack> state)
    {
        Pack cost = default;
        Run(tapes.Cost, costSlots, state, [], new Span<Pack>(ref cost));
        return cost;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void CostDerivatives(ReadOnlySpan<Pack> state, Span<Pack> derivatives)
    {
        Run(tapes.CostDerivatives, costDerivativeSlots, state, [], derivatives);
        ZeroWhereUndefined(derivatives);
    }

    // The chain rule gives 0/0 at single points of formulas such as v sqrt(v²). One such point must not spoil a whole
    // pass.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void ZeroWhereUndefined(Span<Pack> derivatives)
    {
        foreach (ref Pack derivative in derivatives)
        {
            derivative &= Vector512.IsFinite(derivative);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Run(
        PackTape tape, Span<Pack> slots, ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> outputs)
    {
        Packs.Copy(state, slots);
        Packs.Copy(input, slots[tapes.FirstInput..]);
        tape.Run(slots, outputs);
    }

    /// <summary>The compiled formulas, which all threads share.</summary>
    internal sealed class Tapes
    {
        public Tapes(FormulaModel model)
        {
            int n = model.N;
            int variables = model.FirstInput + model.M;
            FirstInput = model.FirstInput;
            lock (model.Graph)
            {
                ExpressionGraph graph = model.Graph;
                Expression[] gradient = graph.Gradient(model.StateCost, 0, n);
                Expression[] JacobianRow(Expression rate, int i) =>
                    [.. graph.Gradient(rate, 0, n), .. model.InputMatrix.AsSpan(i * model.M, model.M)];
                (JacobianEntries, Expression[] jacobian) = Sparse(model.Rates.Select(JacobianRow));
                (HessianEntries, Expression[] hessian) = Sparse(gradient.Select(slope => graph.Gradient(slope, 0, n)));
                Rate = new PackTape(model.Rates, variables);
                Jacobian = new PackTape(jacobian, variables);
                Cost = new PackTape([model.StateCost], variables);
                CostDerivatives = new PackTape([.. gradient, .. hessian], variables);
            }
        }

        public int FirstInput { get; }

        public Entry[] JacobianEntries { get; }

        public Entry[] HessianEntries { get; }

        public PackTape Rate { get; }

        public PackTape Jacobian { get; }

        public PackTape Cost { get; }

        public PackTape CostDerivatives { get; }

        private static (Entry[], Expression[]) Sparse(IEnumerable<Expression[]> rows)
        {
            List<Entry> entries = [];
            List<Expression> formulas = [];
            foreach ((int i, Expression[] row) in rows.Index())
            {
                foreach ((int j, Expression formula) in row.Index().Where(item => !item.Item.Is(0)))
                {
                    entries.Add(new Entry(i, j));
                    formulas.Add(formula);
                }
            }

            return ([.. entries], [.. formulas]);
        }
    }
}
