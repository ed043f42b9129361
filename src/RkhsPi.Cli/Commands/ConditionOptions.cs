using System.CommandLine;
using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>The options with which simulate and verify try a controller under other conditions.</summary>
internal sealed partial class ConditionOptions
{
    private readonly Option<string[]> set = ToolCommand.NewOption<string[]>(
        "--set", "NAME=VALUE", "Give a run-time parameter its value. It may be repeated.");

    private readonly Option<string[]> plant = ToolCommand.NewOption<string[]>(
        "--plant", "NAME=VALUE", "Change a parameter of the plant, and do not tell the controller. It may be repeated.");

    private readonly Option<string> delay = ToolCommand.NewOption<string>(
        "--delay", "SECONDS", "Delay each input on its way to the plant.");

    public Option[] All => [set, plant, delay];

    public OperatingConditions Read(ParseResult arguments) => new()
    {
        Parameters = Assignments(arguments, set),
        PlantChanges = Assignments(arguments, plant),
        Delay = ToolCommand.Number(arguments, delay) ?? 0,
    };

    private static Dictionary<string, double> Assignments(ParseResult arguments, Option<string[]> option)
    {
        Dictionary<string, double> values = [];
        foreach (string assignment in (arguments.GetValue(option) ?? []).SelectMany(text => CommaBeforeName().Split(text)))
        {
            if (assignment.Split('=', StringSplitOptions.TrimEntries) is not [{ Length: > 0 } name, string formula])
            {
                throw new InputException($"{option.Name} needs NAME=VALUE, but got {Spelling.Quote(assignment)}.");
            }

            if (!values.TryAdd(name, ToolCommand.Constant($"{option.Name} {name}", formula)))
            {
                throw new InputException($"{option.Name} gives {Spelling.Quote(name)} twice.");
            }
        }

        return values;
    }

    // One option may hold several assignments, as in mass=2,target=1.
    [GeneratedRegex(@",(?=[^,=()]+=)")]
    private static partial Regex CommaBeforeName();
}
