using RkhsPi.Feedback;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>
/// The first verification in a process spends nine tenths of its time waiting for the JIT, which is a third of a small
/// solve. This has a second core verify a toy controller meanwhile, and drops the result.
/// </summary>
internal static class VerifierWarmUp
{
    private const string Toy = """
        states = ["x", "v"]
        inputs = ["u"]
        dynamics = { x = "v", v = "sin(x) + u" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-0.1, 0.1], v = [-0.1, 0.1] }
        """;

    private static int hasStarted;

    public static void Start()
    {
        if (Interlocked.Exchange(ref hasStarted, 1) == 0)
        {
            WarmUp.Start(() => Run(), isBackground: true);
        }
    }

    /// <summary>Verifies LQR on a small domain of a pendulum.</summary>
    public static VerificationReport Run()
    {
        Plant plant = ProblemFile.Parse(Toy).Problem.Plant;
        KernelExpansion none = new(new(KernelProfile.Gaussian, 1, 3), FunctionalTable.Values(plant.N, []));
        ValueFunction function = new(plant.HalfWidths, plant.Linear.Law.Riccati, none);
        Controller controller = new(plant, function, plant.Linear.Law, new(plant.LowerOffsets, plant.UpperOffsets, 1));
        return new VerificationRun(controller, new() { States = 100, Runs = 4 }, null, CancellationToken.None).Run();
    }

}
