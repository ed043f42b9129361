using RkhsPi.Margins;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Benchmarks;

/// <summary>A random sampled linear plant with limits on its inputs and states. Its domain is the unit cube.</summary>
internal sealed record LinearPlant(Matrix A, Matrix B, double[] Q, double[] R, double SampleTime)
{
    // A plant is drawn again if LQR takes more than so many samples per time constant, as it is then barely controllable.
    private const double MostSamplesPerTimeConstant = 60;

    /// <summary>The lower limits of the states, and then of the inputs.</summary>
    public double[] Lower { get; init; } = [];

    public double[] Upper { get; init; } = [];

    public int N => A.RowCount;

    public int M => B.ColumnCount;

    public static LinearPlant Draw(int seed)
    {
        Random random = new(seed);
        int n = 2 + seed % 7;
        while (true)
        {
            LinearPlant free = Unlimited(n, random);
            if (free.TryLinearize() is { } linear && linear.DecayRate * free.SampleTime * MostSamplesPerTimeConstant > 1)
            {
                LinearPlant limited = free.WithLimits(Matrix.Build.DenseOfArray(linear.Gain), random);
                if (limited.InputsSuffice(random))
                {
                    return limited;
                }
            }
        }
    }

    /// <summary>The problem file.</summary>
    public string Text()
    {
        string[] names = [.. Enumerable.Range(1, N).Select(i => $"x{i}"), .. Enumerable.Range(1, M).Select(j => $"u{j}")];
        static string List(IEnumerable<double> numbers) =>
            $"[{string.Join(", ", numbers.Select(number => Invariant($"{number:R}").Replace("Infinity", "inf")))}]";
        IEnumerable<string> Terms(int i) =>
            from term in A.Append(B).Row(i).Zip(names)
            where term.First != 0
            select Invariant($"({term.First:R})*{term.Second}");
        string Rate(int i) => string.Join(" + ", Terms(i).Prepend("0"));
        string[] lines =
        [
            $"states = ['{string.Join("', '", names[..N])}']",
            $"inputs = ['{string.Join("', '", names[N..])}']",
            Invariant($"sample_time = {SampleTime:R}"),
            $"cost = {{ Q = {List(Q)}, R = {List(R)} }}",
            .. names[..N].Select((name, i) => $"dynamics.{name} = '{Rate(i)}'"),
            .. names[..N].Select(name => $"domain.{name} = [-1, 1]"),
            .. Lower.Select((lower, k) => $"limits.{names[k]} = {List([lower, Upper[k]])}"),
        ];
        return string.Join('\n', lines) + "\n";
    }

    /// <summary>The matrix that takes [x; u] over one sample, and that of the sample's cost, by Van Loan's method.</summary>
    public (Matrix Transition, Matrix Cost) Sampled()
    {
        int size = N + M;
        Matrix held = A.Append(B).Stack(Matrix.Build.Dense(M, size));
        Matrix weights = Matrix.Build.DenseOfDiagonalArray([.. Q, .. R]);
        Matrix both = (-held.Transpose()).Append(weights).Stack(Matrix.Build.Dense(size, size).Append(held));
        Matrix flow = LinearFlow.Over(both, SampleTime).Exponential;
        Matrix transition = flow.SubMatrix(size, size, size, size);
        return (transition.SubMatrix(0, N, 0, size), transition.TransposeThisAndMultiply(flow.SubMatrix(0, size, size, size)));
    }

    private static double Between(Random random, double low, double high) => low * Math.Pow(high / low, random.NextDouble());

    private static double Signed(Random random) => (2 * random.Next(2) - 1) * Between(random, 0.3, 2);

    // Masses, springs and lags, a few of them unstable. Each is driven by an input, or by the part after it.
    private static LinearPlant Unlimited(int n, Random random)
    {
        int m = 1 + random.Next(Math.Min(3, n - 1));
        Matrix a = Matrix.Build.Dense(n, n);
        Matrix b = Matrix.Build.Dense(n, m);
        for (int first = 0, driven; first < n; first = driven + 1)
        {
            driven = first + 1 < n && random.NextDouble() < 0.6 ? first + 1 : first;
            if (driven > first)
            {
                a[first, driven] = Between(random, 0.5, 2);
                a[driven, first] = random.Next(2) == 0 ? 0 : -Between(random, 0.3, 4);
            }

            a[driven, driven] = random.NextDouble() switch
            {
                < 0.1 => Between(random, 0.05, 0.3),
                < 0.4 => 0,
                _ => -Between(random, 0.1, 3),
            };
            bool isInChain = driven + 1 < n && random.NextDouble() < 0.4;
            if (isInChain)
            {
                a[driven, driven + 1] = Signed(random);
            }

            int surely = random.Next(m);
            for (int j = 0; j < m && !isInChain; j++)
            {
                b[driven, j] = j == surely || random.Next(2) == 0 ? Signed(random) : 0;
            }
        }

        double[] q = [.. Enumerable.Range(0, n).Select(_ => Between(random, 0.1, 100))];
        double[] r = [.. Enumerable.Range(0, m).Select(_ => Between(random, 1e-3, 3))];
        return new LinearPlant(a, b, q, r, Between(random, 0.03, 0.2));
    }

    private Linearization? TryLinearize()
    {
        try
        {
            return B.ColumnAbsoluteSums().Minimum() > 0 ? ProblemFile.Parse(Text()).Problem.Linearize() : null;
        }
        catch (ProblemException)
        {
            return null;
        }
    }

    // Each input gets a share of what LQR asks for. About half of the states have limits, some of them within the domain.
    private LinearPlant WithLimits(Matrix gain, Random random)
    {
        int surely = random.Next(N);
        double OfState(int i) => i == surely || random.Next(5) < 2 ? Between(random, 0.9, 2.5) : double.PositiveInfinity;
        double[] ofStates = [.. Enumerable.Range(0, N).Select(OfState)];
        double[] ofInputs = [.. gain.RowNorms(2).Select(asked => Math.Clamp(asked * Between(random, 0.1, 1), 0.7, 10))];
        double[] reach = [.. ofStates, .. ofInputs];
        return this with
        {
            Lower = [.. reach.Select(each => -each * Between(random, 0.8, 1.25))],
            Upper = [.. reach.Select(each => each * Between(random, 0.8, 1.25))],
        };
    }

    // Where the inputs' limits alone lose part of the domain, the right answer is a refusal, and there is no cost to compare.
    private bool InputsSuffice(Random random)
    {
        const int Corners = 16;
        const double BeyondDomain = 1.3;
        double Unless(double limit, int k) => k < N ? Math.CopySign(double.PositiveInfinity, limit) : limit;
        ConvexSolver solver = new(this with { Lower = [.. Lower.Select(Unless)], Upper = [.. Upper.Select(Unless)] });
        double[] Corner() => [.. Q.Select(_ => BeyondDomain * (2 * random.Next(2) - 1))];
        return Enumerable.Range(0, Corners).All(_ => solver.LeastCost(Corner(), spare: 0) is not null);
    }
}
