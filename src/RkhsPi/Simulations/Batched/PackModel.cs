using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>
/// The place of an entry of a sparse matrix. In a Jacobian, the columns are the states and then the inputs.
/// </summary>
internal readonly record struct Entry(int Row, int Column);

/// <summary>
/// A model's dynamics, state cost and their derivatives at eight points at once. It serves one thread.
/// </summary>
internal abstract class PackModel
{
    /// <summary>The entries of [∂F/∂x ∂F/∂u] that may differ from zero.</summary>
    public abstract Entry[] JacobianEntries { get; }

    /// <summary>The entries of the state cost's Hessian that may differ from zero.</summary>
    public abstract Entry[] HessianEntries { get; }

    /// <summary>
    /// About how many products one call of <see cref="Rate"/> and one of <see cref="Jacobian"/> take as long as.
    /// </summary>
    public abstract (int Rate, int Jacobian) Effort { get; }

    /// <summary>A maker of models for several threads, which share what is expensive to build.</summary>
    public static Func<PackModel> Factory(Plant plant)
    {
        if (plant.Problem.Formulas is not { } formulas)
        {
            return () => new DelegatePackModel(plant);
        }

        FormulaPackModel.Tapes tapes = new(formulas);
        return () => new FormulaPackModel(tapes);
    }

    /// <summary>Gives one lane its run-time parameters.</summary>
    public abstract void Load(int lane, double[] parameters);

    public abstract void Rate(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> rate);

    public abstract void Jacobian(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> entries);

    public abstract Pack StateCost(ReadOnlySpan<Pack> state);

    /// <summary>Writes the state cost's gradient, and after it the entries of its Hessian.</summary>
    public abstract void CostDerivatives(ReadOnlySpan<Pack> state, Span<Pack> derivatives);
}
