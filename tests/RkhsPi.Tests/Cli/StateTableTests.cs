using System.Text;
using RkhsPi.Cli;

namespace RkhsPi.Tests;

public class StateTableTests
{
    [Theory]
    [InlineData("θ,ω\n0.5,-1.25\n2,3e-1\n")]
    [InlineData("θ;ω\r\n0,5;-1,25\r\n2;3E-01")]
    [InlineData("Test states, second try\n\n ω , note , θ \n -1.25 ,\"a, b\", 0.5 \n\n,,\n0.3,,2\n\n")]
    [InlineData("\"θ\"\t\"ω\"\n\"0,5\"\t\"−1,25\"\n2\t0,3\n")]
    [InlineData("sep=;\nθ;ω;\n0.5;-1.25;\n2;0.3;\n")]
    [InlineData("# θ,ω\n0.5,-1.25\n2,0.3\n")]
    public void TablesAsPeopleSaveThemGiveTheSameStates(string text) =>
        Assert.All(new[] { new UTF8Encoding(false), Encoding.UTF8, Encoding.Unicode }, encoding => Assert.Equal([0.5, -1.25, 2, 0.3], Read(text, encoding)));

    [Theory]
    [InlineData("θ,w\n1,2\n", ":1: No column is named 'ω'")]
    [InlineData("θ,ω,θ\n1,2,3\n", ":1: There are two columns")]
    [InlineData("θ,ω\n0,5,1,25\n", ":2: This row has 4 cells")]
    [InlineData("θ,ω\n1,2\n\n1,2 rad\n", ":4: '2 rad' in the column ω is not a number")]
    [InlineData("θ,ω\n1\n", ":2: The cell of ω is empty")]
    [InlineData("θ,ω\n\"1,234\",2\n", ":2: '1,234' is ambiguous")]
    [InlineData("θ;ω\n1.234;0,5\n", "different decimal signs")]
    public void ADoubtfulTableSaysWhy(string text, string cause) => Assert.Contains(cause, Assert.Throws<InputException>(() => Read(text, Encoding.UTF8)).Message);

    private static double[] Read(string text, Encoding encoding)
    {
        using Scratch scratch = new();
        File.WriteAllText(scratch["states.csv"], text, encoding);
        return StateTable.Read(scratch["states.csv"], ["θ", "ω"]);
    }
}
