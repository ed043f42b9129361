using System.Diagnostics;
using System.Reflection;
using System.Text;
using RkhsPi.Export;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>Writes a controller as C99 that needs no heap and only libm.</summary>
public static class CExporter
{
    private const string RuntimePrefix = "native/";

    // Beyond this relative size, rounding errors in the input would act as sensor noise does.
    private const double MostNoise = 0.01;

    /// <summary>
    /// Refits the controller if asked to, verifies it, and writes it to a folder with the runtime and a self-test.
    /// A controller that fails its verification is not written. For a model given as delegates, the caller defines g in C.
    /// </summary>
    /// <exception cref="ArgumentException">The name cannot be used in C, or a setting is out of range.</exception>
    public static ExportResult Export(
        Controller controller, string directory, ExportOptions? options = null, IProgress<SolveProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(controller);
        options ??= new();
        Check(directory, options);
        using Activity? activity = PhaseClock.StartCall("export");
        (Controller exported, VerificationReport report) = Prepare(controller, options, progress, cancellation);
        ExportLoss loss = ExportLoss.Measure(controller, exported, options.SinglePrecision);
        if (loss.RelativeNoise > MostNoise)
        {
            report = report with { Failures = [.. report.Failures, Invariant($"Rounding errors make up {loss.RelativeNoise:G2} of the input, above {MostNoise}. A state may be too large beside its domain's width.")] };
        }

        CSyntax syntax = new(options.SinglePrecision);
        CController code = new(exported, options.Name, syntax);
        if (!report.Verified)
        {
            return new(exported, report, loss, code.TableBytes);
        }

        (string Name, string Text)[] files;
        try
        {
            files = [(options.Name + ".h", code.Header()), (options.Name + ".c", code.Source()), (options.Name + "_selftest.c", CSelfTest.Source(exported, options.Name, syntax, loss.Noise)), .. Runtime()];
        }
        catch (OverflowException exception)
        {
            return new(exported, report with { Failures = [exception.Message + " Choose other units."] }, loss, code.TableBytes);
        }

        cancellation.ThrowIfCancellationRequested();
        string[] paths = AtomicFile.WriteFolder(directory, OutputKind.CSource, files.Select(file => (file.Name, Encoding.ASCII.GetBytes(file.Text))));
        return new(exported, report, loss, code.TableBytes) { Files = paths };
    }

    private static void Check(string directory, ExportOptions options)
    {
        if (string.IsNullOrWhiteSpace(directory) || File.Exists(directory))
        {
            throw new ArgumentException($"{Spelling.Quote(directory ?? "")} is not a folder to export to.", nameof(directory));
        }

        if (!CSyntax.IsName(options.Name))
        {
            throw new ArgumentException(
                $"{Spelling.Quote(options.Name)} cannot be the name in C. Use up to 48 ASCII letters, digits and underscores, start with a letter, and avoid 'rkhspi' and the names of system headers. '{CSyntax.NameFrom(options.Name)}' would do.",
                nameof(options));
        }

        Guard.InRange(options.MaxCenters ?? 1, 1, GreedySelector.MaxCenters, "The most centers");
    }

    private static (Controller, VerificationReport) Prepare(Controller controller, ExportOptions options, IProgress<SolveProgress>? progress, CancellationToken cancellation)
    {
        SolverOptions settings = new() { AcceptableResidual = options.AcceptableResidual };
        if (controller.CenterCount == 0 || !(options.SinglePrecision || options.MaxCenters < controller.CenterCount))
        {
            return (controller, HjbSolver.Verify(controller, settings, cancellation));
        }

        settings = settings with
        {
            InitialPolicy = controller.Input,
            MaxCenters = Math.Min(options.MaxCenters ?? int.MaxValue, controller.CenterCount),
            Tolerance = options.SinglePrecision ? 1e-5 : settings.Tolerance,
        };
        Solution refit = HjbSolver.Synthesize(new(controller.Plant, settings, new(), progress, cancellation) { ForSinglePrecision = options.SinglePrecision });
        return (refit.UnverifiedController, refit.Verification);
    }

    private static IEnumerable<(string, string)> Runtime()
    {
        Assembly library = typeof(CExporter).Assembly;
        return library.GetManifestResourceNames().Where(resource => resource.StartsWith(RuntimePrefix, StringComparison.Ordinal)).Order(StringComparer.Ordinal).Select(resource =>
        {
            using StreamReader reader = new(library.GetManifestResourceStream(resource)!);
            return (resource[RuntimePrefix.Length..], reader.ReadToEnd());
        });
    }
}
