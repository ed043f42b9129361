namespace RkhsPi.Tests;

public class BlockCommentTests
{
    [Fact]
    public void ABlockThatIsNeverClosedIsRefusedWithItsLine()
    {
        ProblemException fault = Assert.Throws<ProblemException>(() => Plants.Fault("unclosed-block"));
        Assert.Equal(7, fault.Line);
        Assert.Contains("never closed", fault.Message);
    }

    [Theory]
    [InlineData("%{")]
    [InlineData("  %{  \nlimits = { u = [-1, 1] }")]
    [InlineData("%{\n%{\n%}\nlimits = { u = [-1, 1] }")]
    public void SoIsAnyOtherThatReachesTheEnd(string more) =>
        Assert.Equal(6, Assert.Throws<ProblemException>(() => Plants.Of(["u"], more: more)).Line);

    [Theory]
    [InlineData("%{\n  %{\n  %}\nlimits = { u = [-2, 2] }\n%}")]
    [InlineData("%{ is a plain comment with text after it")]
    public void WhatFollowsAClosedBlockIsRead(string comment) =>
        Assert.Equal(1, Plants.Of(["u"], more: comment + "\nlimits = { u = [-1, 1] }").InputLimits!.Upper[0]);
}
