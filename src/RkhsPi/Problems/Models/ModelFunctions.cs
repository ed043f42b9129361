namespace RkhsPi;

/// <summary>Writes a vector, or a matrix row by row, that depends on the state.</summary>
/// <param name="state">The state, in the user's own coordinates and units.</param>
/// <param name="result">Zero on entry, so only the other entries need writing.</param>
public delegate void StateFunction(ReadOnlySpan<double> state, Span<double> result);

/// <summary>Returns a number that depends on the state.</summary>
/// <param name="state">The state, in the user's own coordinates and units.</param>
public delegate double ScalarStateFunction(ReadOnlySpan<double> state);

/// <summary>Writes the state's time derivative x' = F(x, u, p).</summary>
/// <param name="state">The state.</param>
/// <param name="input">The input.</param>
/// <param name="parameters">The values of the run-time parameters. It is empty if the problem has none.</param>
/// <param name="rate">Zero on entry, so only the other entries need writing.</param>
public delegate void DynamicsFunction(
    ReadOnlySpan<double> state, ReadOnlySpan<double> input, ReadOnlySpan<double> parameters, Span<double> rate);

/// <summary>Returns a state cost that depends on the run-time parameters.</summary>
/// <param name="state">The state.</param>
/// <param name="parameters">The values of the run-time parameters.</param>
public delegate double CostFunction(ReadOnlySpan<double> state, ReadOnlySpan<double> parameters);

/// <summary>Writes the set-point that belongs to the values of the run-time parameters.</summary>
/// <param name="parameters">The values of the run-time parameters.</param>
/// <param name="setpoint">Zero on entry, so only the other entries need writing.</param>
public delegate void SetpointFunction(ReadOnlySpan<double> parameters, Span<double> setpoint);
