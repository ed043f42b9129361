using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace RkhsPi.Tests;

/// <summary>
/// Holds the library's folders to their one-way order. It reads the source, since public types all share one namespace
/// and the compiled code keeps no trace of a constant's origin.
/// </summary>
public class LayerTests
{
    // A subfolder that is not listed shares its folder's place.
    private static readonly string[] Layers =
    [
        "Support",
        "Numerics/Simd", "Numerics", "Numerics/Derivatives", "Numerics/Ode", "Numerics/Riccati",
        "Kernels", "Recovery", "Formulas", "Problems", "ProblemFiles", "Feedback", "Storage", "Margins",
        "Simulations", "Simulations/Batched", "Simulations/Sampled", "Simulations/Accurate",
        "Trajectories", "OpenLoop", "Verification",
        "Iteration", "Fitting", "ValueFit", "PolicyFit", "Synthesis", "Export",
    ];

    private static readonly Lazy<SyntaxTree[]> Library = new(ReadLibrary);

    [Fact]
    public void EveryFileIsInAKnownFolder() =>
        Assert.All(Library.Value, file => Assert.Contains(FolderOf(file), Layers));

    [Fact]
    public void InternalTypesTakeTheirFoldersNamespaceAndPublicOnesTheRoot() =>
        AssertNone(MisplacedTypes(Library.Value));

    [Fact]
    public void AFolderUsesOnlyEarlierOnes() => AssertNone(UsesOfLaterFolders(Library.Value));

    [Fact]
    public void NeitherFitUsesTheOther()
    {
        IEnumerable<SyntaxTree> policyFit = Library.Value.Where(file => FolderOf(file) == "PolicyFit");
        Assert.All(policyFit, file => Assert.DoesNotContain("ValueFit", file.ToString()));
    }

    [Fact]
    public void NoFolderHasMuchMoreThanTwentyFiles() =>
        Assert.All(Library.Value.CountBy(PathOf), folder => Assert.True(folder.Value <= 24, folder.Key));

    [Theory]
    [InlineData("Late? field;", true)]
    [InlineData("int field = Late.Limit;", true)]
    [InlineData("int field = 2.Id();", true)]
    [InlineData("RkhsPi.Export.Hidden? field;", true)]
    [InlineData("int Late => 1; int Other => Late;", false)]
    [InlineData("/// <see cref=\"Late\"/>\n int field;", false)]
    public void TheCheckSeesEachKindOfUseAndNoMereNamesake(string member, bool isUse)
    {
        SyntaxTree[] files =
        [
            Parse("Support/Early.cs", $"namespace RkhsPi.Support; class Early {{\n{member}\n}}"),
            Parse("Export/Late.cs", "namespace RkhsPi; public class Late { public const int Limit = 1; }"),
            Parse(
                "Export/More.cs", "namespace RkhsPi; public static class More { public static int Id(this int x) => x; }"),
            Parse("Export/Hidden.cs", "namespace RkhsPi.Export; class Hidden;"),
        ];
        Assert.Equal(isUse, UsesOfLaterFolders(files).Any());
        Assert.Empty(MisplacedTypes(files));
    }

    [Theory]
    [InlineData("namespace RkhsPi; internal class Stray;")]
    [InlineData("namespace RkhsPi.Support; public enum Stray { }")]
    [InlineData("namespace RkhsPi.Export; delegate void Stray();")]
    public void TheCheckSeesAMisplacedType(string source) =>
        Assert.Single(MisplacedTypes([Parse("Support/Stray.cs", source)]));

    private static void AssertNone(IEnumerable<string> faults)
    {
        string[] all = [.. faults.Distinct()];
        Assert.True(all.Length == 0, string.Join('\n', all));
    }

    private static SyntaxTree[] ReadLibrary()
    {
        string root = Checkout.PathOf("src/RkhsPi");
        return
        [
            .. from path in Directory.EnumerateFiles(root, "*.cs", SearchOption.AllDirectories)
               let file = Parse(Path.GetRelativePath(root, path), File.ReadAllText(path))
               where FolderOf(file) is not ("bin" or "obj")
               select file,
        ];
    }

    private static SyntaxTree Parse(string path, string source) => CSharpSyntaxTree.ParseText(source, path: path);

    private static string FolderOf(SyntaxTree file) => file.FilePath.Split('/', '\\')[0];

    private static string PathOf(SyntaxTree file) => Path.GetDirectoryName(file.FilePath)!.Replace('\\', '/');

    private static int LayerOf(SyntaxTree file)
    {
        IEnumerable<string> around = Layers.Where(layer => $"{PathOf(file)}/".StartsWith($"{layer}/", StringComparison.Ordinal));
        return Array.IndexOf(Layers, around.MaxBy(layer => layer.Length));
    }

    private static IEnumerable<MemberDeclarationSyntax> TopLevelTypes(SyntaxTree file) => file.GetRoot()
        .DescendantNodes(node => node is CompilationUnitSyntax or BaseNamespaceDeclarationSyntax)
        .OfType<MemberDeclarationSyntax>()
        .Where(member => member is BaseTypeDeclarationSyntax or DelegateDeclarationSyntax);

    private static string NameOf(MemberDeclarationSyntax type) =>
        (type as BaseTypeDeclarationSyntax)?.Identifier.Text ?? ((DelegateDeclarationSyntax)type).Identifier.Text;

    private static IEnumerable<string> MisplacedTypes(SyntaxTree[] files) =>
        from file in files
        from type in TopLevelTypes(file)
        let expected = type.Modifiers.Any(SyntaxKind.PublicKeyword) ? "RkhsPi" : "RkhsPi." + FolderOf(file)
        where (type.Parent as BaseNamespaceDeclarationSyntax)?.Name.ToString() != expected
        select $"{file.FilePath}: {NameOf(type)} belongs in the namespace {expected}.";

    // Code can reach into a folder only by naming one of its types or extension methods.
    private static IEnumerable<string> EntryPoints(SyntaxTree file)
    {
        IEnumerable<string> extensions =
            from method in file.GetRoot().DescendantNodes().OfType<MethodDeclarationSyntax>()
            where method.ParameterList.Parameters.Any(parameter => parameter.Modifiers.Any(SyntaxKind.ThisKeyword))
            select method.Identifier.Text;
        return TopLevelTypes(file).Select(NameOf).Concat(extensions);
    }

    // Only the names that a later folder declares are looked up, which is much quicker than compiling everything.
    private static IEnumerable<string> UsesOfLaterFolders(SyntaxTree[] files)
    {
        MetadataReference core = MetadataReference.CreateFromFile(typeof(object).Assembly.Location);
        SyntaxTree usings = Parse("Usings.cs", "global using System; global using System.Collections.Generic;");
        CSharpCompilation compilation = CSharpCompilation.Create("RkhsPi", [.. files, usings], [core]);
        ILookup<string, int> declaringLayers = files
            .SelectMany(file => EntryPoints(file).Select(name => (Name: name, Layer: LayerOf(file))))
            .ToLookup(entry => entry.Name, entry => entry.Layer);
        return
            from file in files
            let model = compilation.GetSemanticModel(file)
            from name in file.GetRoot().DescendantNodes().OfType<SimpleNameSyntax>()
            where declaringLayers[name.Identifier.Text].Any(layer => layer > LayerOf(file))
            let meaning = model.GetSymbolInfo(name)
            from symbol in meaning.Symbol is null ? meaning.CandidateSymbols : [meaning.Symbol]
            let home = symbol.Locations.Select(place => place.SourceTree).OfType<SyntaxTree>().MinBy(LayerOf)
            where home is not null && LayerOf(home) > LayerOf(file)
            select $"{file.FilePath} uses {name.Identifier.Text} of {home.FilePath}.";
    }
}
