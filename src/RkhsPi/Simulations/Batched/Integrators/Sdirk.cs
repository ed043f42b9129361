using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>
/// Alexander's implicit Runge-Kutta method of two stages and second order. It is L-stable, so a mode that is far faster
/// than the step simply settles. Each stage solves X = base + γh f(X) by Newton's method.
/// </summary>
internal sealed class Sdirk(PackPlant plant) : IIntegrator
{
    private const double Gamma = 0.2928932188134524;

    // The second stage's base is the start plus this multiple of the first stage's move.
    private const double Stretch = (1 - Gamma) / Gamma;

    // A stage is solved once its residual has fallen to this share, or to this many half-widths.
    private const double RequiredFall = 1e-6;
    private const double Rounding = 1e-13;
    private const int MostIterations = 12;

    // A full Newton step jumps across a knee, such as that of friction, and back again. So it is halved until it helps.
    private const int MostHalvings = 12;

    private readonly int n = plant.N;
    private readonly Entry[] places = plant.Model.JacobianEntries;
    private readonly AlignedArray<Pack> entries = new(plant.Model.JacobianEntries.Length);
    private readonly PackLu factors = new(plant.N);
    private readonly AlignedArray<Pack> origin = new(plant.N);
    private readonly AlignedArray<Pack> residual = new(plant.N);
    private readonly AlignedArray<Pack> correction = new(plant.N);
    private readonly AlignedArray<Pack> trial = new(plant.N);
    private readonly AlignedArray<Pack> trialResidual = new(plant.N);
    private readonly AlignedArray<Pack> pulled = new((plant.N + plant.M) * (plant.N + plant.M + 1));
    private double reach;

    /// <summary>The effort of a step, with about three iterations for its two stages.</summary>
    public static int Effort(PackPlant plant) =>
        5 * plant.Model.Effort.Rate + 3 * (plant.Model.Effort.Jacobian + plant.N * plant.N * (plant.N / 2 + 6) + 200);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(
        ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, double duration, Span<Pack> halfway, Span<Pack> next)
    {
        // The first stage is kept in the place of the halfway state, which then lies between the two.
        reach = Gamma * duration;
        Packs.Copy(state, origin);
        Packs.Copy(state, halfway);
        SolveStage(input, halfway);
        for (int i = 0; i < n; i++)
        {
            origin[i] += Stretch * (halfway[i] - state[i]);
        }

        Packs.Copy(halfway, next);
        SolveStage(input, next);
        for (int i = 0; i < n; i++)
        {
            halfway[i] += (0.5 - Gamma) / (1 - Gamma) * (next[i] - halfway[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Linearize(ReadOnlySpan<Pack> halfway, ReadOnlySpan<Pack> input, double step)
    {
        reach = Gamma * step;
        Factor(halfway, input);
    }

    // With S = (I − γhJ)⁻¹ and the Jacobian J taken halfway, F = S ((1 − Stretch) I + Stretch S).
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void PullBack(Span<Pack> matrix, int columns)
    {
        Span<Pack> once = pulled.Span[..((n + plant.M) * columns)];
        Packs.Copy(matrix[..once.Length], once);
        PullBackStage(once, columns);
        for (int k = 0; k < once.Length; k++)
        {
            matrix[k] += Stretch * (once[k] - matrix[k]);
        }

        PullBackStage(matrix, columns);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PullBackStage(Span<Pack> matrix, int columns)
    {
        factors.SolveTransposed(matrix, columns);
        for (int k = 0; k < places.Length; k++)
        {
            (int row, int column) = places[k];
            if (column >= n)
            {
                Span<Pack> sum = matrix.Slice(column * columns, columns);
                Packs.AddScaled(sum, entries[k] * reach, matrix.Slice(row * columns, columns), sum);
            }
        }
    }

    // I − γh ∂f/∂x.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Factor(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input)
    {
        plant.Model.Jacobian(plant.Wrapped(state), input, entries);
        factors.SetToIdentity();
        for (int k = 0; k < places.Length; k++)
        {
            (int row, int column) = places[k];
            if (column < n)
            {
                factors[row, column] -= reach * entries[k];
            }
        }

        factors.Factor();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SolveStage(ReadOnlySpan<Pack> input, Span<Pack> stage)
    {
        Pack size = Residual(stage, input, residual);
        Pack goal = Packs.Max(RequiredFall * size, Packs.Of(Rounding));
        Pack open = Packs.Below(Pack.Zero, size) & Vector512.IsFinite(size);
        for (int iteration = 0; iteration < MostIterations && Packs.Any(open); iteration++)
        {
            Factor(stage, input);
            Packs.Copy(residual, correction);
            factors.Solve(correction);
            Pack waiting = open;
            for (int halvings = 0; halvings < MostHalvings && Packs.Any(waiting); halvings++)
            {
                Packs.AddScaled(stage, Packs.Of(-Math.ScaleB(1, -halvings)), correction, trial);
                Pack trialSize = Residual(trial, input, trialResidual);
                Pack helps = waiting & Packs.Below(trialSize, Packs.Max(size, goal));
                Packs.CopyWhere(helps, trial, stage);
                Packs.CopyWhere(helps, trialResidual, residual);
                size = Packs.Select(helps, trialSize, size);
                waiting &= ~helps;
            }

            open &= ~waiting & Packs.Below(goal, size);
        }
    }

    // Writes X − base − γh f(X), and returns its size in half-widths.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Pack Residual(ReadOnlySpan<Pack> stage, ReadOnlySpan<Pack> input, Span<Pack> result)
    {
        plant.Model.Rate(plant.Wrapped(stage), input, result);
        Pack size = Pack.Zero;
        for (int i = 0; i < n; i++)
        {
            result[i] = stage[i] - origin[i] - reach * result[i];
            size += Vector512.Abs(result[i]) * (1 / plant.Nominal.HalfWidths[i]);
        }

        return size;
    }
}
