namespace RkhsPi.Tests;

public class ModelFormTests
{
    private const string Cart = """
        states = ["x", "v"]
        inputs = ["u"]
        sample_time = 0.1
        parameters = { k = 3 }
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1], v = [-1, 1] }

        """;

    [Theory]
    [InlineData("state_space = { A = [[0, 1], ['-k', 0]], B = [0, 2] }")]
    [InlineData("state_space = { A = '[0 1; -k 0]', B = '[0; 2]' }")]
    [InlineData("state_space = { A = 'np.array([[0, -k], [1, 0]]).T', B = [[0], [2]] }")]
    [InlineData("[state_space]\nA = [0 -k; 1 0]'\nB = 2*[0 1]'")]
    [InlineData("state_space = { A = '[[0; -k], [1; 0]]', B = [0, 2] }")]
    [InlineData("[state_space]\nA = [k*[0 -1]', [1; 0]]\nB = [0, 2]")]
    public void MatricesGiveThePlantInPlainFormulas(string lines) =>
        Assert.Equal([0.25, -3 * 0.5 + 2 * 4], Result(Examples.Parse(Cart + lines).Dynamics!));

    [Theory]
    [InlineData("next = { x = 'x + v', v = 'u' }")]
    [InlineData("[next]\nx[k+1] = 'x[k] + v[k]'\nv(k + 1) = 'u(k)'")]
    [InlineData("[next]\nx+ = 'x + v'\nv_next = 'u'")]
    [InlineData("state_space = { Ad = '[1 1; 0 0]', Bd = [0, 1] }")]
    public void AMapHasManySpellings(string lines) => Assert.Equal([0.75, 4], Result(Examples.Parse(Cart + lines).Next!));

    [Theory]
    [InlineData("A = -2\nB = ones(2,1)", 3, 3.5)]
    [InlineData("A = [-1, -2]\nB = zeros(2, 1)", -0.5, -0.5)]
    [InlineData("A = zeros(2, 2)\nB = [1 2]", 4, 8)]
    public void MatricesHaveTheShortFormsOfAWeight(string lines, double first, double second) =>
        Assert.Equal([first, second], Result(Examples.Parse($"{Cart}[state_space]\n{lines}").Dynamics!));

    [Theory]
    [InlineData("x + 2*v")]
    [InlineData("-x - v")]
    [InlineData("x² + v²")]
    [InlineData("max(x, v)")]
    public void AFormulaAsTheKeyOfALimitNeedsNoQuotes(string key) => Assert.All(
        [$"[limits]\n{key} = [-3, 4]", $"limits = {{ u = [-1, 1], {key} = [-3, 4] }}"],
        lines => Assert.Equal(key, Examples.Parse($"{Cart}dynamics = {{ x = 'v', v = 'u' }}\n{lines}").FormulaLimits.Single().Formula));

    [Theory]
    [InlineData("[dynamics]\nx[k+1] = 'v'\nv = 'u'", "write [next] in place of [dynamics]")]
    [InlineData("[next]\nx' = 'v'\nv = 'u'", "write [dynamics] in place of [next]")]
    [InlineData("next = { x = 'v' }", "[next] has no entry for 'v'")]
    [InlineData("next = { x = 'v', v = 'u' }\ndynamics = { x = 'v', v = 'u' }", "both give the plant")]
    [InlineData("next = { x = 'v', v = 'u' }\ndelay = 0.15", "1.5 samples")]
    [InlineData("next = { x = '1.5*x', v = 'u' }", "eigenvalue 1.5, mostly in x")]
    [InlineData("state_space = { A = 1, Bd = [0, 1] }", "either A and B, or Ad and Bd")]
    [InlineData("state_space = { A = 1, B = [0, 1], C = [1, 0] }", "goes in [sensors]")]
    [InlineData("state_space = { A = 1, B = [[0, 1]] }", "It is the transpose of that")]
    [InlineData("state_space = { A = '[1 2 3; 4 5 6]', B = [0, 1] }", "2 lists of 2")]
    [InlineData("state_space = { A = '[x 1; 0 0]', B = [0, 1] }", "must be a constant")]
    [InlineData("state_space = { A = 'ones(2)', B = [0, 1] }", "as in zeros(2, 1)")]
    [InlineData("dynamics = { x = 'v', v = 'u(t - 15)' }", "set delay")]
    [InlineData("dynamics = { x = 'v', v = 'u' }\ninteger = ['u']", "Integer and on-off inputs are not supported")]
    [InlineData("dynamics = { x = 'v', v = 'u' }\nlimits.u = [-1, 0, 1]", "Integer and on-off inputs are not supported")]
    [InlineData("dynamics = { x = 'v', v = 'u' }\nminimize = 'time'", "Minimum-time")]
    [InlineData("dynamics = { x = 'v', v = 'u - 0.2*sign(v)' }", "Write tanh(v/0.02) for sign(v)")]
    [InlineData("dynamics = { x = 'v', v = 'u - if(x > 0, 0.2, 0)' }", "jumps at the set-point, where x changes")]
    public void ARefusalShowsTheFormThatWorks(string lines, string advice) =>
        Assert.Contains(advice, Assert.Throws<ProblemException>(() => Examples.Parse(Cart + lines).Linearize()).Message);

    [Theory]
    [InlineData("u - 0.2*tanh(v/0.02)", -10)]
    [InlineData("u - sign(v)*v^2", 0)]
    [InlineData("u - if(x > 0, x^3, 0)", 0)]
    public void AModelThatIsContinuousAtTheSetpointIsAccepted(string formula, double damping) =>
        Assert.Equal(damping, Examples.Parse($"{Cart}dynamics = {{ x = 'v', v = '{formula}' }}").Linearize().A[1, 1], 1e-5);

    // Each file gives its holding input, and its input a thousandth off the set-point, where the law is LQR's.
    [Theory]
    [InlineData("discrete", 0, -0.019693217)]
    [InlineData("mass-matrix", 0, 0.0070710678)]
    [InlineData("regimes", 0.2, 0.19683772)]
    [InlineData("solar-cell", 0.5212272, 0.52066993)]
    [InlineData("state-space", 0, -0.0026733851)]
    [InlineData("table", 0.55, 0.54947934)]
    [InlineData("free-states", 300.00141, 299.92444)]
    public void EachExampleHasItsLqrLaw(string name, double holding, double input)
    {
        ControlProblem problem = Examples.Problem("models/" + name);
        Assert.Equal(holding, problem.Plant.Law.Holding[0], 2e-8 * (1 + holding));
        Assert.Equal(input, problem.Plant.Law.Holding[0] - 0.001 * problem.Linearize().Gain[0, 0], 2e-8 * (0.1 + 2 * holding));
    }

    private static double[] Result(DynamicsFunction function)
    {
        double[] result = new double[2];
        function([0.5, 0.25], [4], [], result);
        return result;
    }
}
