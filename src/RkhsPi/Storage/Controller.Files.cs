using RkhsPi.Storage;
using RkhsPi.Support;

namespace RkhsPi;

public sealed partial class Controller
{
    /// <summary>Opens a controller file that was made from a problem file, and so holds its own model.</summary>
    /// <exception cref="InvalidDataException">
    /// The file is damaged, is from a later release, or needs its problem.
    /// </exception>
    public static Controller Load(string path) => ControllerFile.Read(path, null);

    /// <summary>Opens a controller file whose model was given as delegates.</summary>
    /// <exception cref="InvalidDataException">
    /// The file is damaged, is from a later release, or is for another problem.
    /// </exception>
    public static Controller Load(string path, ControlProblem problem)
    {
        ArgumentNullException.ThrowIfNull(problem);
        return ControllerFile.Read(path, problem);
    }

    /// <summary>Writes the controller to a file. If that fails, an existing file stays as it was.</summary>
    public void Save(string path) => AtomicFile.Write(path, OutputKind.Controller, ControllerFile.Encode(this));
}
