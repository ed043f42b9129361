using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Recovery;
using RkhsPi.Verification;

namespace RkhsPi.Iteration;

/// <summary>
/// States the cost of a policy as a linear recovery problem for the kernel part s of a value function.
/// </summary>
internal static class PolicyEquations
{
    // Nearer to the set-point than this many half-widths, an equation is rounding error.
    private const double LeastDistance = 1e-7;

    /// <summary>The plant of a problem that these equations describe.</summary>
    /// <exception cref="ArgumentException">The problem has a feature that they leave out.</exception>
    public static Plant PlantOf(ControlProblem problem)
    {
        if (problem.Plant.BeyondHjb is { } feature)
        {
            throw new ArgumentException(
                $"Policy iteration cannot serve a problem with {feature}. Use HjbSolver.Solve.", nameof(problem));
        }

        return problem.Plant;
    }

    /// <summary>The paper's form: no scaling and no quadratic part.</summary>
    public static ValueFunction PlainForm(Plant plant, Kernel kernel) =>
        Form([.. Enumerable.Repeat(1.0, plant.N)], null, kernel);

    /// <summary>A value function whose kernel part is zero.</summary>
    public static ValueFunction Form(double[] scale, double[]? quadratic, Kernel kernel) =>
        new(scale, quadratic, new KernelExpansion(kernel, FunctionalTable.Empty(scale.Length)));

    /// <summary>s(0) = 0 for a radial kernel. The other kernels' functions vanish there anyway.</summary>
    public static FunctionalTable OriginCondition(ValueFunction form)
    {
        int n = form.Scale.Length;
        bool isRadial = form.Expansion.Kernel.Degree == 0;
        return isRadial ? FunctionalTable.Values(n, new double[n]) : FunctionalTable.Empty(n);
    }

    public static bool IsAtSetpoint(Plant plant, ReadOnlySpan<double> offset)
    {
        for (int i = 0; i < offset.Length; i++)
        {
            if (Math.Abs(offset[i]) > LeastDistance * plant.HalfWidths[i])
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>
    /// The generalized HJB equation ⟨b, ∇v⟩ = −cost at each state of the sample, where b is the closed loop's rate.
    /// The quadratic part of v is known, so it joins the right-hand side.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static GreedyCandidates At(HjbSample sample, ValueFunction form)
    {
        int n = sample.Plant.N;
        double[] targets = new double[sample.Count];
        double[] halfGradient = new double[n];
        for (int k = 0; k < targets.Length; k++)
        {
            ReadOnlySpan<double> offset = sample.Offsets.AsSpan(k * n, n);
            Span<double> rate = sample.Rates.AsSpan(k * n, n);
            if (IsAtSetpoint(sample.Plant, offset))
            {
                rate.Clear();
                continue;
            }

            targets[k] = -sample.Costs[k];
            if (form.Quadratic is not null)
            {
                Spans.Multiply(form.Quadratic, offset, halfGradient);
                targets[k] -= 2 * Spans.Dot(rate, halfGradient);
            }
        }

        return new(Functionals(sample, form), targets, sample.Units);
    }

    /// <summary>The left-hand sides of those equations, which are all that the scale changes.</summary>
    public static FunctionalTable Functionals(HjbSample sample, ValueFunction form) => FunctionalTable.Derivatives(
        sample.Plant.N, InKernelUnits(sample.Offsets, form), InKernelUnits(sample.Rates, form));

    /// <summary>
    /// The rows in the kernel's coordinates. They can be large, so they are copied only if they change.
    /// </summary>
    public static double[] InKernelUnits(double[] rows, ValueFunction form)
    {
        if (form.Scale.Any(unit => unit != 1))
        {
            rows = [.. rows];
            form.ToKernelUnits(rows);
        }

        return rows;
    }
}
