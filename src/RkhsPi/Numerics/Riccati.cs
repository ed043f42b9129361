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

/// <summary>The stabilizing solution and its closed-loop poles, or the mode that prevents one and that mode's main state.</summary>
internal sealed record RiccatiResult(RiccatiFault Fault, Matrix? P, Complex[] Poles, int State);

/// <summary>Solves AᵀP + PA − PGP + Q = 0 by the matrix sign function, after balancing, and polishes P by Newton's method.</summary>
internal static class Riccati
{
    public static RiccatiResult Solve(Matrix a, Matrix g, Matrix q)
    {
        int n = a.RowCount;
        double[] d = Balance(a, g, q);
        a = a.MapIndexed((i, j, entry) => entry * d[j] / d[i]);
        g = g.MapIndexed((i, j, entry) => entry / d[i] / d[j]);
        q = q.MapIndexed((i, j, entry) => entry * d[i] * d[j]);
        RiccatiResult? Obstacle(double tolerance) =>
            HiddenMode(RiccatiFault.NotStabilizable, a, g, tolerance) ?? HiddenMode(RiccatiFault.NotDetectable, a.Transpose(), q, tolerance);
        if (Obstacle(1e-13) is { } obstacle)
        {
            return obstacle;
        }

        if (Sign(Matrix.Build.DenseOfMatrixArray(new[,] { { a, -g }, { -q, -a.Transpose() } })) is { } sign)
        {
            // The stable subspace is spanned by [I; P], and sign + I sends it to zero.
            sign += Matrix.Build.DenseIdentity(2 * n);
            Matrix p = Polish(a, g, q, Symmetric(sign.SubMatrix(0, 2 * n, n, n).QR(QRMethod.Thin).Solve(-sign.SubMatrix(0, 2 * n, 0, n))));
            double size = 2 * (a.FrobeniusNorm() + (g * p).FrobeniusNorm()) * p.FrobeniusNorm() + q.FrobeniusNorm();
            if (double.IsFinite(size) && Residual(a, g, q, p).FrobeniusNorm() <= 1e-9 * size + 1e-300)
            {
                Complex[] poles = Eigenvalues(a - g * p);
                if (poles.Max(pole => pole.Real) < -1e-14 * poles.Max(pole => pole.Magnitude))
                {
                    return new(RiccatiFault.None, p.MapIndexed((i, j, entry) => entry / d[i] / d[j]), poles, 0);
                }
            }
        }

        return Obstacle(1e-7) ?? new(RiccatiFault.IllConditioned, null, [], 0);
    }

    public static Complex[] Eigenvalues(Matrix matrix) => [.. matrix.Evd(Symmetricity.Asymmetric).EigenValues];

    public static double[] SymmetricEigenvalues(Matrix matrix) =>
        matrix.RowCount == 1 ? [matrix[0, 0]] : [.. matrix.Evd(Symmetricity.Symmetric).EigenValues.Select(value => value.Real)];

    private static Matrix Symmetric(Matrix matrix) => (matrix + matrix.Transpose()) / 2;

    private static Matrix Residual(Matrix a, Matrix g, Matrix q, Matrix p) => Symmetric(p * (2 * a - g * p) + q);

    // Powers of two per state that even out the rows and columns of the Hamiltonian matrix.
    private static double[] Balance(Matrix a, Matrix g, Matrix q)
    {
        int n = a.RowCount;
        double[] d = [.. Enumerable.Repeat(1.0, n)];
        bool changed = true;
        for (int sweep = 0; sweep < 100 && changed; sweep++)
        {
            changed = false;
            for (int i = 0; i < n; i++)
            {
                double grows = 0, shrinks = 0;
                for (int j = 0; j < n; j++)
                {
                    grows += (i == j ? 0 : Math.Abs(a[j, i]) * d[i] / d[j]) + Math.Abs(q[i, j]) * d[i] * d[j];
                    shrinks += (i == j ? 0 : Math.Abs(a[i, j]) * d[j] / d[i]) + Math.Abs(g[i, j]) / d[i] / d[j];
                }

                // A state that is coupled one way only has no balance point, so its coupling is matched to its own rate.
                (grows, shrinks) = (grows == 0 ? Math.Abs(a[i, i]) : grows, shrinks == 0 ? Math.Abs(a[i, i]) : shrinks);
                double exponent = Math.Round(Math.Log2(shrinks / grows) / 4);
                if (double.IsFinite(exponent) && exponent != 0)
                {
                    (d[i], changed) = (Math.ScaleB(d[i], (int)exponent), true);
                }
            }
        }

        return d;
    }

    // Grows an orthonormal basis of all that A reaches from the columns of B, and looks for a mode outside it that does not decay.
    private static RiccatiResult? HiddenMode(RiccatiFault fault, Matrix a, Matrix b, double tolerance)
    {
        int n = a.RowCount;
        double[] rows = a.ToRowMajorArray();
        List<double[]> basis = [];
        void Offer(double[] vector, double least)
        {
            for (int pass = 0; pass < 2; pass++)
            {
                basis.ForEach(known => Spans.AddScaled(-Spans.Dot(known, vector), known, vector));
            }

            double norm = Math.Sqrt(Spans.Dot(vector, vector));
            if (norm > least && basis.Count < n)
            {
                basis.Add([.. vector.Select(entry => entry / norm)]);
            }
        }

        foreach (double[] column in b.ToColumnArrays())
        {
            Offer(column, tolerance * Spans.MaxAbs(column));
        }

        double scale = Spans.MaxAbs(rows);
        for (int k = 0; k < basis.Count; k++)
        {
            double[] image = new double[n];
            Spans.Multiply(rows, basis[k], image);
            Offer(image, tolerance * scale);
        }

        int reached = basis.Count;
        for (int i = 0; i < n; i++)
        {
            Offer([.. Enumerable.Range(0, n).Select(j => j == i ? 1.0 : 0)], 0.5 / Math.Sqrt(n));
        }

        if (basis.Count == reached)
        {
            return null;
        }

        Matrix rest = Matrix.Build.DenseOfColumnArrays(basis[reached..]);
        Evd<double> modes = rest.TransposeThisAndMultiply(a * rest).Transpose().Evd(Symmetricity.Asymmetric);
        int worst = Enumerable.Range(0, rest.ColumnCount).MaxBy(k => modes.EigenValues[k].Real);
        return modes.EigenValues[worst].Real < -tolerance * scale ? null
            : new(fault, null, [modes.EigenValues[worst]], (rest * modes.EigenVectors.Column(worst)).AbsoluteMaximumIndex());
    }

    // Newton's iteration for the sign of z. The follower sees each inverse and its scale factor.
    private static Matrix? Sign(Matrix z, Action<Matrix, double>? follower = null)
    {
        double previous = double.PositiveInfinity;
        for (int iteration = 0; iteration < 100; iteration++)
        {
            Matrix inverse = z.Inverse();
            double c = previous < 1e-2 ? 1 : Math.Sqrt(inverse.FrobeniusNorm() / z.FrobeniusNorm());
            Matrix next = (c * z + inverse / c) / 2;
            double change = (next - z).FrobeniusNorm() / next.FrobeniusNorm();
            if (!double.IsFinite(change))
            {
                return null;
            }

            follower?.Invoke(inverse, c);
            if (change < 1e-11 || (change < 1e-5 && change > previous / 2))
            {
                return next;
            }

            (z, previous) = (next, change);
        }

        return null;
    }

    private static Matrix Polish(Matrix a, Matrix g, Matrix q, Matrix p)
    {
        Matrix residual = Residual(a, g, q, p);
        for (int step = 0; step < 20; step++)
        {
            // The sign iteration of the closed loop F also solves FᵀX + XF + residual = 0, for 2X.
            Matrix twice = residual;
            if (Sign(a - g * p, (inverse, c) => twice = (c * twice + inverse.TransposeThisAndMultiply(twice * inverse) / c) / 2) is null)
            {
                break;
            }

            Matrix next = p + Symmetric(twice) / 2, nextResidual = Residual(a, g, q, next);
            double gain = nextResidual.FrobeniusNorm() / residual.FrobeniusNorm();
            (p, residual) = gain < 1 ? (next, nextResidual) : (p, residual);
            if (!(gain < 0.5) || twice.FrobeniusNorm() < 1e-10 * p.FrobeniusNorm())
            {
                break;
            }
        }

        return p;
    }
}
