using RkhsPi.Support;

namespace RkhsPi.Tests;

/// <summary>The logic that only Windows runs, against stand-ins for the failures that Win32 documents.</summary>
public sealed class WindowsFileTests : IDisposable
{
    private const string Volume = "Volume{607932d3-78af-41c0-9786-dd0177e78a39}";

    private readonly Scratch scratch = new();

    [Fact]
    public void AReplacementLeavesOnlyTheNewFile()
    {
        Replace(File.Replace);
        Assert.Equal("new", File.ReadAllText(Assert.Single(Directory.GetFiles(scratch.Folder))));
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AFailedReplacementLeavesTheOldFileUnderItsName(bool failsAfterTheBackup)
    {
        void Fail(string staged, string target, string backup)
        {
            if (failsAfterTheBackup)
            {
                File.Move(target, backup);
            }

            throw new IOException("Unable to move the replacement file.");
        }

        Assert.StartsWith("Unable", Assert.Throws<IOException>(() => Replace(Fail)).Message);
        Assert.Equal("old", File.ReadAllText(scratch["law.rkhs"]));
    }

    [Fact]
    public void AnOldFileThatCannotGoBackIsKeptAndNamed()
    {
        static void FailAndBlock(string staged, string target, string backup)
        {
            File.Move(target, backup);
            Directory.CreateDirectory(target);
            throw new IOException("Unable to move the replacement file.");
        }

        Assert.Contains(scratch["staged.old"], Assert.Throws<IOException>(() => Replace(FailAndBlock)).Message);
        Assert.Equal("old", File.ReadAllText(scratch["staged.old"]));
    }

    [Theory]
    [InlineData($@"{Volume}\", null)]
    [InlineData($@"\??\{Volume}\", null)]
    [InlineData($@"\\?\{Volume}", null)]
    [InlineData($@"{Volume}\laws\a.rkhs", $@"\\?\{Volume}\laws\a.rkhs")]
    [InlineData(@"D:\laws", @"D:\laws")]
    [InlineData(@"Volume{1}\laws", @"Volume{1}\laws")]
    public void AVolumeIsNeverTakenForARelativePath(string target, string? followed) =>
        Assert.Equal(followed, RealPath.WindowsTarget(target));

    public void Dispose() => scratch.Dispose();

    private void Replace(Action<string, string, string> replace) =>
        FileSwap.Replace(scratch.Write("staged.tmp", "new"), scratch.Write("law.rkhs", "old"), replace);
}
