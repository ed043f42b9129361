using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>Bad input, with a message that is ready to show.</summary>
internal sealed class InputException(string message) : Exception(message)
{
    public InputException(string path, int line, string cause)
        : this(Spelling.Located(path, line, cause))
    {
    }
}
