using System.Numerics;
using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.LinearAlgebra.Factorization;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Numerics;

internal enum RiccatiFault
{
    None,
    NotStabilizable,
    NotDetectable,
    IllConditioned,
}

/// <summary>
/// The stabilizing solution and its closed-loop poles, or the mode that prevents one and that mode's main state.
/// </summary>
internal sealed record RiccatiResult(RiccatiFault Fault, Matrix? P, Complex[] Poles, int State);

/// <summary>
/// Solves AᵀP + PA − PGP + Q = 0 by the matrix sign function, after balancing, and polishes P by Newton's method.
/// </summary>
internal sealed class Riccati
{
    // A coupling this weak is rounding. One of the second size is blamed only once the solve has failed.
    private const double NoCoupling = 1e-13;
    private const double WeakCoupling = 1e-7;

    // A solution is accepted with a residual of this share of the equation's terms.
    private const double MostResidual = 1e-9;

    // A pole whose real part is a smaller share of the fastest pole cannot be told from one on the imaginary axis.
    private const double LeastDecay = 1e-14;

    // The sign iteration converges quadratically. Near its end scaling would disturb that, and a change that then no
    // longer halves is rounding.
    private const double UnscaledBelow = 1e-2;
    private const double QuadraticBelow = 1e-5;
    private const double SignTolerance = 1e-11;

    // A Newton step of this share of P leaves an error of about its square.
    private const double NegligibleStep = 1e-10;

    // All three iterations take a handful of steps. These limits only end one that rounding keeps alive.
    private const int MostSweeps = 100;
    private const int MostSignSteps = 100;
    private const int MostNewtonSteps = 20;

    // The balanced equation, whose states are the original ones divided by these units.
    private readonly double[] units;
    private readonly Matrix a;
    private readonly Matrix g;
    private readonly Matrix q;

    private Riccati(Matrix a, Matrix g, Matrix q)
    {
        units = Balance(a, g, q);
        this.a = a.MapIndexed((i, j, entry) => entry * units[j] / units[i]);
        this.g = g.MapIndexed((i, j, entry) => entry / units[i] / units[j]);
        this.q = q.MapIndexed((i, j, entry) => entry * units[i] * units[j]);
    }

    public static RiccatiResult Solve(Matrix a, Matrix g, Matrix q)
    {
        Riccati equation = new(a, g, q);
        return equation.Obstacle(NoCoupling)
            ?? equation.StabilizingSolution()
            ?? equation.Obstacle(WeakCoupling)
            ?? new RiccatiResult(RiccatiFault.IllConditioned, null, [], 0);
    }

    public static Complex[] Eigenvalues(Matrix matrix) => [.. matrix.Evd(Symmetricity.Asymmetric).EigenValues];

    public static double[] SymmetricEigenvalues(Matrix matrix)
    {
        if (matrix.RowCount == 1)
        {
            return [matrix[0, 0]];
        }

        return [.. matrix.Evd(Symmetricity.Symmetric).EigenValues.Select(value => value.Real)];
    }

    private static Matrix Symmetric(Matrix matrix) => (matrix + matrix.Transpose()) / 2;

    // Powers of two per state that even out the rows and columns of the Hamiltonian matrix.
    private static double[] Balance(Matrix a, Matrix g, Matrix q)
    {
        double[] units = new double[a.RowCount];
        Array.Fill(units, 1);
        bool changed = true;
        for (int sweep = 0; sweep < MostSweeps && changed; sweep++)
        {
            changed = false;
            for (int i = 0; i < units.Length; i++)
            {
                double exponent = Math.Round(Math.Log2(Imbalance(a, g, q, units, i)) / 4);
                if (double.IsFinite(exponent) && exponent != 0)
                {
                    units[i] = Math.ScaleB(units[i], (int)exponent);
                    changed = true;
                }
            }
        }

        return units;
    }

    // The sum of the entries that shrink with a state's unit, over the sum of those that grow with it.
    private static double Imbalance(Matrix a, Matrix g, Matrix q, double[] units, int i)
    {
        double grows = 0;
        double shrinks = 0;
        for (int j = 0; j < units.Length; j++)
        {
            if (j != i)
            {
                grows += Math.Abs(a[j, i]) * units[i] / units[j];
                shrinks += Math.Abs(a[i, j]) * units[j] / units[i];
            }

            grows += Math.Abs(q[i, j]) * units[i] * units[j];
            shrinks += Math.Abs(g[i, j]) / units[i] / units[j];
        }

        // A state that is coupled one way only has no balance point, so its coupling is matched to its own rate.
        double rate = Math.Abs(a[i, i]);
        return (shrinks == 0 ? rate : shrinks) / (grows == 0 ? rate : grows);
    }

    // Newton's iteration for the sign of z. The follower sees each inverse and its scale factor.
    private static Matrix? Sign(Matrix z, Action<Matrix, double>? follower = null)
    {
        double previousChange = double.PositiveInfinity;
        for (int step = 0; step < MostSignSteps; step++)
        {
            Matrix inverse = z.Inverse();
            double scale = previousChange < UnscaledBelow ? 1 : Math.Sqrt(inverse.Norm() / z.Norm());
            Matrix next = (scale * z + inverse / scale) / 2;
            double change = (next - z).Norm() / next.Norm();
            if (!double.IsFinite(change))
            {
                return null;
            }

            follower?.Invoke(inverse, scale);
            bool isAtRounding = change < QuadraticBelow && change > previousChange / 2;
            if (change < SignTolerance || isAtRounding)
            {
                return next;
            }

            z = next;
            previousChange = change;
        }

        return null;
    }

    // Solves FᵀX + XF + C = 0 for a stable F. The sign iteration of F turns C into 2X on its way.
    private static Matrix? Lyapunov(Matrix f, Matrix c)
    {
        Matrix twice = c;
        void Follow(Matrix inverse, double scale) =>
            twice = (scale * twice + inverse.TransposeThisAndMultiply(twice * inverse) / scale) / 2;
        return Sign(f, Follow) is null ? null : Symmetric(twice) / 2;
    }

    private RiccatiResult? Obstacle(double tolerance)
    {
        if (HiddenMode.Find(a, g, tolerance) is { } unreachable)
        {
            return new(RiccatiFault.NotStabilizable, null, [unreachable.Pole], unreachable.MainState);
        }

        if (HiddenMode.Find(a.Transpose(), q, tolerance) is { } unseen)
        {
            return new(RiccatiFault.NotDetectable, null, [unseen.Pole], unseen.MainState);
        }

        return null;
    }

    private RiccatiResult? StabilizingSolution()
    {
        Matrix hamiltonian = Matrix.Build.DenseOfMatrixArray(new[,] { { a, -g }, { -q, -a.Transpose() } });
        if (Sign(hamiltonian) is not { } sign)
        {
            return null;
        }

        // The stable subspace is spanned by [I; P], and sign + I sends it to zero.
        int n = a.RowCount;
        Matrix annihilator = sign + Matrix.Build.DenseIdentity(2 * n);
        Matrix left = annihilator.SubMatrix(0, 2 * n, 0, n);
        Matrix right = annihilator.SubMatrix(0, 2 * n, n, n);
        Matrix p = Polish(Symmetric(right.QR(QRMethod.Thin).Solve(-left)));

        double size = 2 * (a.Norm() + (g * p).Norm()) * p.Norm() + q.Norm();
        bool solves = double.IsFinite(size) && Residual(p).Norm() <= MostResidual * size + 1e-300;
        if (!solves)
        {
            return null;
        }

        Complex[] poles = Eigenvalues(a - g * p);
        bool stabilizes = poles.Max(pole => pole.Real) < -LeastDecay * poles.Max(pole => pole.Magnitude);
        if (!stabilizes)
        {
            return null;
        }

        return new(RiccatiFault.None, p.MapIndexed((i, j, entry) => entry / units[i] / units[j]), poles, 0);
    }

    private Matrix Residual(Matrix p) => Symmetric(p * (2 * a - g * p) + q);

    // Takes Newton steps while each at least halves the residual.
    private Matrix Polish(Matrix p)
    {
        Matrix residual = Residual(p);
        for (int step = 0; step < MostNewtonSteps; step++)
        {
            if (Lyapunov(a - g * p, residual) is not { } correction)
            {
                break;
            }

            Matrix next = p + correction;
            Matrix nextResidual = Residual(next);
            double ratio = nextResidual.Norm() / residual.Norm();
            if (ratio < 1)
            {
                p = next;
                residual = nextResidual;
            }

            if (!(ratio < 0.5) || 2 * correction.Norm() < NegligibleStep * p.Norm())
            {
                break;
            }
        }

        return p;
    }
}
