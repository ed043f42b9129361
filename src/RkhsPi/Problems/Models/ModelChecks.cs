namespace RkhsPi.Problems;

/// <summary>Refuses a problem whose model or set-point is at fault, with the cause.</summary>
internal static class ModelChecks
{
    // A cost is zero if it is this small beside the largest in the domain.
    private const double CostRounding = 1e-12;

    private const int RandomProbes = 256;
    private const int CornerProbes = 64;

    /// <summary>
    /// Checks the set-point, and the model there, at corners, along the axes and at random states of the domain.
    /// </summary>
    public static void Check(Plant plant) => Check(plant, [.. Probes(plant, CornerProbes, RandomProbes)]);

    /// <summary>Checks the limits at the same states, once the holding input is known.</summary>
    public static void CheckLimits(Plant plant) => LimitChecks.Check(plant, [.. Probes(plant, CornerProbes, RandomProbes)]);

    /// <summary>
    /// Checks the same, and the holding input, at the corners and at random points of the run-time range.
    /// </summary>
    public static void CheckParameterRange(Plant nominal)
    {
        const int FewProbes = 8;
        foreach (double[] parameters in ParameterRange.Probes(nominal.Problem))
        {
            Plant plant = nominal.At(parameters);
            try
            {
                double[][] states = [.. Probes(plant, FewProbes, FewProbes)];
                Check(plant, states);
                JumpCheck.Check(plant, plant.Law.Holding);
                if (!plant.IsHeld)
                {
                    Equilibrium.CheckHolding(plant, plant.Law.Holding);
                }

                LimitChecks.Check(plant, states);
            }
            catch (ProblemException exception)
            {
                throw ParameterRange.Blame(plant, exception);
            }
        }
    }

    /// <summary>
    /// Throws if the model's output at a state of the domain is NaN or infinite. The input matrix may be empty.
    /// </summary>
    public static void CheckFinite(
        Plant plant,
        ReadOnlySpan<double> state,
        ReadOnlySpan<double> rate,
        ReadOnlySpan<double> inputMatrix,
        double cost)
    {
        int columns = inputMatrix.Length / plant.N;
        for (int i = 0; i < plant.N; i++)
        {
            bool finite = double.IsFinite(rate[i]);
            foreach (double entry in inputMatrix.Slice(i * columns, columns))
            {
                finite &= double.IsFinite(entry);
            }

            if (!finite)
            {
                string name = plant.Problem.StateNames[i];
                throw new ProblemException("dynamics." + name, $"The derivative of {name} {NotFiniteAt(plant, state)}");
            }
        }

        if (!double.IsFinite(cost))
        {
            throw new ProblemException("cost", $"The state cost {NotFiniteAt(plant, state)}");
        }
    }

    public static string NotFiniteAt(Plant plant, ReadOnlySpan<double> state) =>
        $"is not finite (NaN or infinite) at {plant.Describe(state)}, which is in the domain.";

    // The first state must be the set-point.
    private static void Check(Plant plant, double[][] states)
    {
        CheckSetpoint(plant);
        double[] input = plant.Model.HasInputMatrix ? [] : Equilibrium.PlausibleInput(plant);
        double[] costs = [.. states.Select(state => CheckedCost(plant, state, input))];
        double rounding = CostRounding * costs.Max(Math.Abs);
        int lowest = Array.IndexOf(costs, costs.Min());
        if (costs[lowest] < -rounding)
        {
            throw new ProblemException("cost", Invariant(
                $"The state cost is negative ({costs[lowest]:G4}) at {plant.Describe(states[lowest])}."));
        }

        if (costs[0] > rounding)
        {
            string message = Invariant($"The state cost must vanish at the set-point, but it is {costs[0]:G4} there.");
            throw new ProblemException("cost", message);
        }
    }

    private static void CheckSetpoint(Plant plant)
    {
        for (int i = 0; i < plant.N; i++)
        {
            string name = plant.Problem.StateNames[i];
            double at = plant.Setpoint[i];
            double low = plant.Problem.StateLimits?.Lower[i] ?? double.NegativeInfinity;
            double high = plant.Problem.StateLimits?.Upper[i] ?? double.PositiveInfinity;
            if (double.IsFinite(at) && (at < low || at > high))
            {
                string fault = Invariant($"The set-point {name} = {at} lies beyond its state limit [{low}, {high}].");
                throw new ProblemException("limits." + name, $"{fault} It must lie between the limits.");
            }

            if (!(at >= plant.Domain.Lower[i] && at <= plant.Domain.Upper[i]))
            {
                Box given = plant.Problem.Domain;
                throw new ProblemException("domain." + name, Invariant(
                    $"The set-point {name} = {at} lies outside the domain [{given.Lower[i]}, {given.Upper[i]}]."));
            }
        }
    }

    // Returns the state cost, once the whole model has proved finite at the state.
    private static double CheckedCost(Plant plant, double[] state, double[] input)
    {
        double[] rate = new double[plant.N];
        double[] inputMatrix = new double[plant.Model.HasInputMatrix ? plant.N * plant.M : 0];
        try
        {
            if (plant.Model.HasInputMatrix)
            {
                plant.Drift(state, rate);
                plant.InputMatrix(state, inputMatrix);
            }
            else
            {
                plant.Model.Rate(state, input, plant.Parameters, rate);
            }

            double cost = plant.StateCost(state);
            CheckFinite(plant, state, rate, inputMatrix, cost);
            return cost;
        }
        catch (IndexOutOfRangeException)
        {
            throw IndexOutOfRange(plant);
        }
    }

    public static ProblemException IndexOutOfRange(Plant plant)
    {
        string sizes = Invariant($"The domain gives it {plant.N} states and R gives it {plant.M} inputs");
        string results = plant.Model.HasInputMatrix
            ? Invariant($"so the drift has {plant.N} entries and the input matrix {plant.N * plant.M}")
            : Invariant($"and it has {plant.Parameters.Length} run-time parameters");
        return new ProblemException("dynamics", $"The model used an index out of range. {sizes}, {results}.");
    }

    private static IEnumerable<double[]> Probes(Plant plant, int corners, int randomStates)
    {
        Box domain = plant.Domain;
        Random random = new(0);
        yield return plant.Setpoint;
        for (int i = 0; i < plant.N; i++)
        {
            // Poles tend to sit at round numbers, which random states never hit.
            double low = domain.Lower[i];
            double high = domain.Upper[i];
            foreach (double value in new[] { low, high, (low + high) / 2, Math.Clamp(0, low, high) })
            {
                double[] state = [.. plant.Setpoint];
                state[i] = value;
                yield return state;
            }
        }

        for (int k = 0; k < corners; k++)
        {
            yield return domain.Corner(k, corners, random);
        }

        for (int k = 0; k < randomStates; k++)
        {
            yield return domain.Sample(1, random);
        }
    }
}
