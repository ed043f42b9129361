namespace RkhsPi.Benchmarks;

/// <summary>What makes a generated problem hard, besides its scales.</summary>
internal enum Hardship
{
    None,

    /// <summary>One state is 1,000 to 100,000 times as fast as the others.</summary>
    Stiff,

    /// <summary>Two states swing with a damping ratio of about 0.001 to 0.01.</summary>
    LightlyDamped,

    /// <summary>Two states that no input reaches swing 100 to 10,000 times as fast as they decay.</summary>
    Ringing,

    /// <summary>The optimal inputs are at their limits in part of the domain.</summary>
    Limited,

    /// <summary>The domain is 100 to 10,000 times too narrow in one state for the runs from it.</summary>
    Overshooting,
}

/// <summary>
/// A random control problem whose optimal value function is known, because it is chosen first. In scaled states z, with
/// the value V, a skew-symmetric S and a positive diagonal D, the running cost is ∇VᵀD∇V + |u|². The drift is
/// (S − D)∇V + g c, where c is what makes the HJB equation hold. Along optimal runs V then falls by the running cost,
/// and V is convex, so they all converge and no other solution of the equation is the true one.
/// </summary>
internal sealed class GeneratedProblem
{
    // Few states are the usual case, and more of them take longer to solve.
    private static readonly int[] StateCounts = [1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 4, 5, 6];

    private readonly int n;
    private readonly int m;
    private readonly KnownValue value;
    private readonly double[,] rotation;
    private readonly double[] damping;
    private readonly double[,] inputGains;
    private readonly double inputRipple;
    private readonly double inputLimit;
    private readonly double[] setpoint;
    private readonly double[] inputUnits;
    private readonly double timeUnit;
    private readonly double costUnit;

    public GeneratedProblem(int seed)
    {
        // Neighbouring seeds of Random begin with nearly the same numbers, so the seed is scrambled first.
        Random random = new(unchecked((int)((uint)seed * 2654435761 >> 1)) ^ seed);
        n = StateCounts[seed % StateCounts.Length];
        Hardship = DrawHardship(random, n);
        int coupled = Hardship == Hardship.Ringing ? n - 2 : n;
        m = coupled > 2 ? random.Next(1, 3) : 1;

        value = new(random, n, coupled);
        rotation = DrawRotation(random, n, coupled);
        damping = [.. Enumerable.Range(0, n).Select(_ => random.Between(0.2, 1))];
        inputGains = DrawInputGains(random, n, m, coupled);
        inputRipple = random.Between(0, 0.3);
        inputLimit = Hardship == Hardship.Limited ? random.Between(0.3, 0.8) : double.PositiveInfinity;
        AddTimeScales(random);

        StateUnits = [.. Enumerable.Range(0, n).Select(_ => random.Decades(-4, 4))];
        setpoint = [.. StateUnits.Select(unit => random.Next(4) == 0 ? unit * random.Between(-10, 10) : 0)];
        inputUnits = [.. Enumerable.Range(0, m).Select(_ => random.Decades(-4, 4))];
        timeUnit = random.Decades(-4, 4);
        costUnit = random.Decades(-4, 4);
        Problem = Build(seed, DrawDomain(random));
    }

    public Hardship Hardship { get; }

    public ControlProblem Problem { get; }

    /// <summary>The unit of each state in z.</summary>
    public double[] StateUnits { get; }

    /// <summary>The optimal value.</summary>
    public double Value(ReadOnlySpan<double> state) =>
        costUnit * timeUnit * Scaled(state, stackalloc double[n], stackalloc double[n]);

    /// <summary>
    /// Writes the rate of the state under an input. Returns the rate of the regret: the running cost less the fall of
    /// the optimal value. A run costs its start's value plus the integral of this.
    /// </summary>
    public double Regret(ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> rate)
    {
        Span<double> z = stackalloc double[n];
        Span<double> gradient = stackalloc double[n];
        Scaled(state, z, gradient);
        Drift(state, rate);

        double regret = 0;
        for (int j = 0; j < m; j++)
        {
            double slope = InputSlope(z, gradient, j);
            double best = BestInput(slope);
            double given = input[j] / inputUnits[j];
            regret += (given - best) * (given + best + slope);
            AddInput(z, j, given, rate);
        }

        return costUnit * regret;
    }

    private static Hardship DrawHardship(Random random, int n)
    {
        Hardship drawn = (Hardship)Math.Max(0, random.Next(-1, 6));
        int statesNeeded = drawn switch
        {
            Hardship.None or Hardship.Limited => 1,
            Hardship.Ringing => 3,
            _ => 2,
        };
        return n >= statesNeeded ? drawn : Hardship.None;
    }

    private static double[,] DrawRotation(Random random, int n, int coupled)
    {
        double[,] rotation = new double[n, n];
        for (int i = 1; i < coupled; i++)
        {
            rotation[i - 1, i] = random.Between(0.5, 1.5);
            rotation[i, i - 1] = -rotation[i - 1, i];
        }

        return rotation;
    }

    private static double[,] DrawInputGains(Random random, int n, int m, int coupled)
    {
        double[,] gains = new double[n, m];
        for (int j = 0; j < m; j++)
        {
            // Each input drives one state, and leaks into the others.
            for (int i = 0; i < coupled; i++)
            {
                gains[i, j] = i == coupled - 1 - j ? random.Between(1, 2.5) : random.Between(-0.3, 0.3);
            }
        }

        return gains;
    }

    private void AddTimeScales(Random random)
    {
        switch (Hardship)
        {
            case Hardship.Stiff:
                damping[0] *= random.Decades(3, 5);
                break;
            case Hardship.Ringing:
                rotation[n - 2, n - 1] = random.Decades(2, 4);
                rotation[n - 1, n - 2] = -rotation[n - 2, n - 1];
                break;
            case Hardship.LightlyDamped:
                WeakenFirstPair(random.Decades(-3, -2));
                break;
        }
    }

    // Neither the damping, the inputs nor the other states may draw much from the first two.
    private void WeakenFirstPair(double share)
    {
        for (int i = 0; i < 2; i++)
        {
            damping[i] *= share;
            for (int j = 0; j < m; j++)
            {
                inputGains[i, j] *= Math.Sqrt(share);
            }
        }

        if (n > 2)
        {
            rotation[1, 2] *= Math.Sqrt(share);
            rotation[2, 1] = -rotation[1, 2];
        }
    }

    private Box DrawDomain(Random random)
    {
        double[] widths = [.. StateUnits];
        if (Hardship == Hardship.Overshooting)
        {
            widths[0] *= random.Decades(-4, -2);
        }

        double[] lower = [.. setpoint.Select((at, i) => at - widths[i] * random.Between(0.5, 1))];
        double[] upper = [.. setpoint.Select((at, i) => at + widths[i] * random.Between(0.5, 1))];
        return new(lower, upper);
    }

    private ControlProblem Build(int seed, Box domain)
    {
        double[,] weight = new double[m, m];
        for (int j = 0; j < m; j++)
        {
            weight[j, j] = costUnit / (inputUnits[j] * inputUnits[j]);
        }

        double[] limits = [.. inputUnits.Select(unit => inputLimit * unit)];
        return new()
        {
            Name = Invariant($"generated {seed}"),
            Domain = domain,
            Setpoint = setpoint,
            Drift = Drift,
            InputMatrix = InputMatrix,
            StateCost = StateCost,
            InputWeight = weight,
            InputLimits = Hardship == Hardship.Limited ? new([.. limits.Select(limit => -limit)], limits) : null,
            IsThreadSafe = true,
        };
    }

    private double Scaled(ReadOnlySpan<double> state, Span<double> z, Span<double> gradient)
    {
        for (int i = 0; i < n; i++)
        {
            z[i] = (state[i] - setpoint[i]) / StateUnits[i];
        }

        return value.At(z, gradient);
    }

    private void Drift(ReadOnlySpan<double> state, Span<double> drift)
    {
        Span<double> z = stackalloc double[n];
        Span<double> gradient = stackalloc double[n];
        Scaled(state, z, gradient);
        for (int i = 0; i < n; i++)
        {
            double rate = -damping[i] * gradient[i];
            for (int k = 0; k < n; k++)
            {
                rate += rotation[i, k] * gradient[k];
            }

            drift[i] = rate * StateUnits[i] / timeUnit;
        }

        // With s = gᵀ∇V and the best input u, the HJB equation asks for s c + s u + u² = 0.
        for (int j = 0; j < m; j++)
        {
            double slope = InputSlope(z, gradient, j);
            double best = BestInput(slope);
            AddInput(z, j, slope == 0 ? 0 : -best * (1 + best / slope), drift);
        }
    }

    private void InputMatrix(ReadOnlySpan<double> state, Span<double> matrix)
    {
        double ripple = Ripple((state[0] - setpoint[0]) / StateUnits[0]);
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < m; j++)
            {
                matrix[i * m + j] = ripple * inputGains[i, j] * StateUnits[i] / (timeUnit * inputUnits[j]);
            }
        }
    }

    private double StateCost(ReadOnlySpan<double> state)
    {
        Span<double> gradient = stackalloc double[n];
        Scaled(state, stackalloc double[n], gradient);
        double cost = 0;
        for (int i = 0; i < n; i++)
        {
            cost += damping[i] * gradient[i] * gradient[i];
        }

        return costUnit * cost;
    }

    private double Ripple(double firstState) => 1 + inputRipple * firstState / (1 + firstState * firstState);

    private double BestInput(double slope) => Math.Clamp(-slope / 2, -inputLimit, inputLimit);

    private double InputSlope(ReadOnlySpan<double> z, ReadOnlySpan<double> gradient, int input)
    {
        double slope = 0;
        for (int i = 0; i < n; i++)
        {
            slope += inputGains[i, input] * gradient[i];
        }

        return Ripple(z[0]) * slope;
    }

    private void AddInput(ReadOnlySpan<double> z, int input, double amount, Span<double> rate)
    {
        double effect = Ripple(z[0]) * amount / timeUnit;
        for (int i = 0; i < n; i++)
        {
            rate[i] += effect * inputGains[i, input] * StateUnits[i];
        }
    }
}
