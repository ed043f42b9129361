using RkhsPi;

ControlProblem problem = new()
{
    Domain = new Box([-1, -1], [1, 1]),
    Drift = (x, f) => { f[0] = x[1]; f[1] = -x[0] + x[1] * (1 - x[0] * x[0]); },
    InputMatrix = (x, g) => g[1] = 1,
    StateCost = x => x[0] * x[0] + x[1] * x[1],
    InputWeight = new[,] { { 0.1 } },
};
Controller controller = HjbSolver.Solve(problem).Controller; // Throws unless it is verified.
controller.WarmUp();

double[] state = [1, 0], input = [0];
ControlStatus status = controller.Evaluate(state, input); // Allocates nothing.
Console.WriteLine($"{status}: u = {input[0]:F4}");

Simulation run = Simulation.Run(controller, state, new() { Period = 0.01 });
Console.WriteLine($"{run.Status} at a cost of {run.Cost:F3}, with {Compute.VectorBits}-bit vectors");
