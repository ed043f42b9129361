namespace RkhsPi.Benchmarks;

/// <summary>One problem of each size, with a kernel and centers that suit it.</summary>
internal sealed record Workload(ControlProblem Problem, Kernel Kernel, Candidates Candidates, SelectionOptions Options)
{
    public static Workload WithStates(int states)
    {
        if (states == 6)
        {
            ControlProblem satellite = ProblemFile.Load(Checkout.Example("satellite")).Problem;
            Kernel kernel = new(KernelProfile.Gaussian, 0.5, 2);
            return new(satellite, kernel, Candidates.Random(satellite.Domain, 20_000), new() { MaxCenters = 1000 });
        }

        Experiment paper = Experiment.Create(states == 2 ? "van-der-pol" : "linear-heat", KernelKind.Product);
        SelectionOptions options = new() { MaxCenters = paper.MaxCenters, InitialPolicy = paper.InitialPolicy };
        return new(paper.Problem, paper.Kernel, paper.CreateCandidates(null), options);
    }

    public CenterSelection Select() => GreedySelector.Select(Problem, Kernel, Candidates, Options);

    public PolicyIterationResult Solve() => PolicyIteration.Run(Problem, Select());

    public double[] States(int count, int seed) => Problem.Domain.Sample(count, new Random(seed));
}
