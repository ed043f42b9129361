namespace RkhsPi;

/// <summary>Derivatives of a model with respect to the state. Matrices are stored row by row.</summary>
internal interface IModelDerivatives
{
    /// <summary>The N × N matrix ∂(f + g u)/∂x, with one row per equation.</summary>
    void Jacobian(ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> jacobian);

    /// <summary>The gradient of the state cost h.</summary>
    void CostGradient(ReadOnlySpan<double> state, Span<double> gradient);

    /// <summary>The N × N Hessian of the state cost h.</summary>
    void CostHessian(ReadOnlySpan<double> state, Span<double> hessian);
}
