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
    [InlineData("θ (rad),ω [rad/s]\n0.5,–1.25\n2,3e–1\n")]
    [InlineData("θ(rad);\"ω (1/(s))\"\n0.5;—1.25\n2;0.3\n")]
    [InlineData("θ,θ (reference),ω\n0.5,9,-1.25\n2,9,0.3\n")]
    [InlineData("θ ω\n0.5 -1.25\n2 0.3\n")]
    [InlineData("Values of θ and ω from a test\n  t [s]   θ (rad)  ω [rad/s]\n  0   0,5 \t-1,25 \n  1   2   0,3\n")]
    [InlineData("note θ ω\n\"two words\" 0.5 -1.25\n5\" 2 0.3\n")]
    [InlineData("# θ,ω\n0.5,-1.25\n2,0.3\n")]
    [InlineData("# θ ω\n5.0e-01 -1.25e+00\n2.0e+00 3.0e-01\n")]
    [InlineData("# θ ω\n0.5, -1.25\n2, 0.3\n")]
    [InlineData("# θ, ω\n0.5 -1.25\n2 0.3\n")]
    [InlineData("% θ\tω\n0.5\t-1.25\n% a comment\n2\t0.3\n")]
    [InlineData("θ,ω\n0.5,-1.25\n# left out, for now\n#7,7\n2,0.3\n")]
    [InlineData("run,θ,ω\n#1,0.5,-1.25\n#2,2,0.3\n")]
    [InlineData("pipe,θ,ω\n5\" steel,0.5,-1.25\n3\" copper,2,0.3\n")]
    [InlineData("θ,ω,pipe\n0.5,-1.25,5\"\n2,0.3,3\"\n")]
    [InlineData("θ,ω,pipe (\")\n0.5,-1.25,\"5\"\", bent\"\n2,0.3,\"5\" or so\n")]
    [InlineData("note,θ,ω\n\"two\nlines\",0.5,-1.25\n,2,0.3\n")]
    public void TablesAsPeopleSaveThemGiveTheSameStates(string text)
    {
        Encoding[] encodings = [new UTF8Encoding(false), Encoding.UTF8, Encoding.Unicode];
        Assert.All(encodings, encoding => Assert.Equal([0.5, -1.25, 2, 0.3], Read(text, encoding)));
    }

    [Theory]
    [InlineData("", ":1: No column is named 'θ'")]
    [InlineData("θ,w\n1,2\n", ":1: No column is named 'ω'")]
    [InlineData("θ,ω,θ\n1,2,3\n", ":1: There are two columns")]
    [InlineData("θ (rad),ω,θ (deg)\n1,2,3\n", ":1: There are two columns")]
    [InlineData("θ,ω\n0,5,1,25\n", ":2: This row has 4 cells")]
    [InlineData("t θ ω\n0 1 2\n1 2\n", ":3: This row has 2 cells")]
    [InlineData("θ ω\n1 234.5 2\n", ":2: This row has 3 cells")]
    [InlineData("θ,ω\n1,2\n\n1,2 rad\n", ":4: '2 rad' in the column ω is not a number")]
    [InlineData("θ,ω\n0·5,2\n", ":2: '0·5' in the column θ is not a number")]
    [InlineData("θ,ω\n#DIV/0!,2\n", ":2: '#DIV/0!' in the column θ is not a number")]
    [InlineData("θ,ω\n1\n", ":2: The cell of ω is empty")]
    [InlineData("θ,ω\n\"1,234\",2\n", ":2: '1,234' is ambiguous")]
    [InlineData("θ;ω\n1.234;0,5\n", "different decimal signs")]
    [InlineData("θ,ω,pipe\n1,2,\"\n3,4,5\"\n", ":2: A quote is not closed")]
    public void ADoubtfulTableSaysWhy(string text, string cause) =>
        Assert.Contains(cause, Assert.Throws<InputException>(() => Read(text, Encoding.UTF8)).Message);

    private static double[] Read(string text, Encoding encoding)
    {
        using Scratch scratch = new();
        File.WriteAllText(scratch["states.csv"], text, encoding);
        return StateTable.Open(scratch["states.csv"], () => Stream.Null, ["θ", "ω"], []).ReadNumbers();
    }
}
