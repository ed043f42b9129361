using RkhsPi.Numerics;
using RkhsPi.Simulations;
using RkhsPi.Storage;

namespace RkhsPi.Tests;

public class ControllerFileTests
{
    private static readonly byte[] First = File.ReadAllBytes(Examples.Data("version-1.rkhs"));

    [Fact]
    public void AVersionOneFileOpensWhole()
    {
        // It was solved from Manufactured/angle.toml, whose exact value is known.
        Controller controller = ControllerFile.Decode(First, null);
        Assert.Equal("An angle about a set-point, with a limited input", controller.Problem.Name);
        Assert.Equal("θ", controller.Problem.StateNames[0]);
        Assert.Equal("torque", controller.Problem.InputNames[0]);
        Assert.Equal(2 * (1 - Math.Cos(0.5)) + 0.25 + Math.Sin(0.5) * 0.25, controller.At(1.5, 0.5).Value, 1e-4);
        Assert.Equal(0.3 - (2 + Math.Cos(0.5)) / 3 * (1 + Math.Sin(0.5) / 2) / 2, controller.At(1.5, 0.5).Input[0], 1e-4);

        // Saving moves it to the current format, and changes nothing else.
        Controller migrated = ControllerFile.Decode(ControllerFile.Encode(controller), null);
        Assert.Equal(controller.At(1.5, 0.5).Input, migrated.At(1.5, 0.5).Input);
        Assert.Equal(controller.Problem.InputLimits!.Upper, migrated.Problem.InputLimits!.Upper);
        Assert.Equal(ControllerFile.Encode(controller), ControllerFile.Encode(migrated));
    }

    // The inputs are those that the release which wrote the files gave.
    [Theory]
    [InlineData("servo", new[] { 1.0, -2 }, -4)]
    [InlineData("crane", new[] { -2, 0.9, 0.03, -0.05 }, 0.9137816518980107)]
    public void AVersionTwoFileOpensWhole(string name, double[] state, double input)
    {
        Controller controller = Controller.Load(Examples.Data($"version-2-{name}.rkhs"));
        Controller migrated = ControllerFile.Decode(ControllerFile.Encode(controller), HardPlants.Problem(name));
        Assert.Equal(input, controller.At(state).Input[0], 1e-9);
        Assert.Equal(controller.At(state).Input, migrated.At(state).Input);
        Assert.Equal(controller.SolvedWith, migrated.SolvedWith);
        Assert.Null(migrated.Record);
    }

    [Theory]
    [InlineData("toy")]
    [InlineData("levitation")]
    [InlineData("van-der-pol-limited")]
    public void ASavedControllerLoadsToTheSameBits(string name)
    {
        using Scratch scratch = new();
        Controller saved = Examples.Solved(name);
        saved.Save(scratch["controller"]);
        Controller loaded = Controller.Load(scratch["controller"]);
        double[][] states = [.. new DomainSampler(saved.Plant, 0, 1.5).Uniform(200).Chunk(saved.StateCount)];
        IEnumerable<(double, double)> Outputs(Controller controller) =>
            states.Select(x => (controller.At(x).Value, controller.At(x).Input[0]));
        Assert.Equal(Outputs(saved), Outputs(loaded));
        Assert.Single(Directory.GetFiles(scratch.Folder));
    }

    [Fact]
    public void AControllerFromDelegatesNeedsItsOwnProblem()
    {
        Controller saved = HjbSolver.Solve(Models.VanDerPol(), new() { MaxCenters = 30 }).Controller;
        byte[] bytes = ControllerFile.Encode(saved);
        Assert.Equal(saved.At(0.3, 0.4).Input, ControllerFile.Decode(bytes, Models.VanDerPol()).At(0.3, 0.4).Input);
        Assert.Contains("delegates", Refusal(bytes));
        Assert.Contains("another problem", Refusal(bytes, Models.VanDerPol(inputMatrix: (_, g) => g[1] = 1.01)));
        Assert.Contains("in the R", Refusal(bytes, Models.VanDerPol(weight: new[,] { { 0.2 } })));
    }

    [Fact]
    public void DamageIsNamed()
    {
        byte[] Flipped(int at) => [.. First[..at], (byte)(First[at] ^ (1 << (at % 8))), .. First[(at + 1)..]];
        IEnumerable<int> shorter = Enumerable.Range(1, First.Length - 1);
        Assert.All(shorter, length => Assert.Contains("truncated", Refusal(First[..length])));
        Assert.All(Enumerable.Range(16, First.Length - 16), at => Assert.Contains("corrupt", Refusal(Flipped(at))));
        Assert.Contains("newer", Refusal([.. First[..8], ControllerFile.Version + 1, .. First[9..]]));
        Assert.Contains("line endings", Refusal([.. First[..6], .. First[7..]]));
        Assert.Contains("not a controller file", Refusal([]));
    }

    [Fact]
    public void NonsenseUnderAValidChecksumIsRefusedOrStaysSafe() => Assert.All(Enumerable.Range(0, 1500), seed =>
    {
        byte[] bytes = [.. First];
        Random random = new(seed);
        random.NextBytes(bytes.AsSpan(random.Next(16, seed % 2 == 0 ? 900 : bytes.Length - 8), random.Next(1, 5)));
        ControllerFile.Seal(bytes);
        try
        {
            Controller controller = ControllerFile.Decode(bytes, null);
            Assert.True(Spans.AllFinite([.. controller.At(1.2, 0.3).Input, .. controller.At(3, 1e9).Input]));
        }
        catch (InvalidDataException exception)
        {
            Assert.NotEmpty(exception.Message);
        }
    });

    private static string Refusal(byte[] bytes, ControlProblem? problem = null) =>
        Assert.Throws<InvalidDataException>(() => ControllerFile.Decode(bytes, problem)).Message;
}
