using System.Runtime.InteropServices;
using System.Text.Json.Nodes;

namespace RkhsPi.Tests;

/// <summary>How the tool finds and treats MKL's dispatcher, against a stand-in that checks how it is called.</summary>
public class MklTests
{
    [Needs("cc")]
    [InlineData("libmkl_rt.so.3", "int")]
    [InlineData("libmkl_rt.so.2", "long")]
    public void ItIsFoundAndUsedWithEitherSizeOfIntegerAndNoLayerIsChosen(string fileName, string integerType)
    {
        using Scratch scratch = new();
        Compile(scratch[fileName], integerType);
        JsonNode results = JsonNode.Parse(ToolBeside(scratch, "reproduce", "van-der-pol", "--json").Run())!;
        Assert.Equal("mkl", results["lapack"]!.ToString());
        Errors.AtMost(1e-7, results["testError"]!.GetValue<double>());
    }

    [Needs("cc")]
    [InlineData("libmkl_rt.so.3")]
    public void OneWhoseThreadingLayerCouldNotLoadIsNotCalled(string fileName)
    {
        using Scratch scratch = new();
        Compile(scratch[fileName], "int");
        scratch.Write("libmkl_intel_thread.so.3", "");
        Shell info = ToolBeside(scratch, "info", "--json");
        bool UsesMkl() => JsonNode.Parse(info.Run())!["lapack"]!.ToString() == "mkl";
        bool machineHasTheRuntime = NativeLibrary.TryLoad("libiomp5.so", out _);
        Assert.Equal(machineHasTheRuntime, UsesMkl());

        info.Environment["RKHSPI_LAPACK"] = scratch[fileName];
        Assert.Equal(!machineHasTheRuntime, info.Try().Error.Contains("MKL_THREADING_LAYER=SEQUENTIAL"));

        info.Environment["MKL_THREADING_LAYER"] = "SEQUENTIAL";
        Assert.True(UsesMkl());

        info.Environment["MKL_THREADING_LAYER"] = null;
        File.Copy(scratch[fileName], scratch["libiomp5.so"]);
        Assert.True(UsesMkl());
    }

    private static void Compile(string path, string integerType)
    {
        string source = Examples.Data("stand-in-mkl.c");
        string[] flags = ["-std=c11", "-O2", "-Wall", "-Wextra", "-Werror", "-shared", "-fPIC"];
        new Shell("cc", [.. flags, $"-DINTEGER={integerType}", source, "-lm", "-o", path]).Run();
    }

    private static Shell ToolBeside(Scratch libraries, params string[] arguments)
    {
        Shell tool = new("dotnet", [Checkout.Tool, .. arguments]);
        tool.Environment["LD_LIBRARY_PATH"] = libraries.Folder;
        tool.Environment["RKHSPI_LAPACK"] = null;
        tool.Environment["MKL_THREADING_LAYER"] = null;
        return tool;
    }
}
