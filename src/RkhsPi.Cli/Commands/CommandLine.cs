using System.CommandLine;
using System.CommandLine.Parsing;
using System.Globalization;
using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>
/// Parses the tool's arguments under the rules that all commands share, and words what is wrong with them.
/// </summary>
internal static partial class CommandLine
{
    private const string StandardOutput = "/dev/stdout";

    /// <exception cref="InputException">The arguments are wrong.</exception>
    public static ParseResult Parse(Command root, string[] args)
    {
        foreach (Option option in root.Subcommands.SelectMany(command => command.Options))
        {
            if (option is Option<int?> count)
            {
                count.CustomParser = result => WholeNumber(count.Name, result);
            }
            else if (option is Option<string> file && IsOutputFile(file))
            {
                file.CustomParser = result => result.Tokens[0].Value == "-" ? StandardOutput : result.Tokens[0].Value;
            }
        }

        ParseResult parsed = root.Parse(args, new() { ResponseFileTokenReplacer = null });
        bool asksForHelp = parsed.Action is not null && parsed.Errors.Count == 0;
        if (asksForHelp || (MissingValue(parsed) ?? UnknownArgument(parsed) ?? OtherFault(parsed)) is not { } cause)
        {
            return parsed;
        }

        string name = parsed.CommandResult.Command == root ? "" : parsed.CommandResult.Command.Name + " ";
        throw new InputException($"{cause} See 'rkhspi {name}--help'.");
    }

    public static bool WritesToStandardOutput(ParseResult parsed) => parsed.CommandResult.Command.Options
        .OfType<Option<string>>()
        .Where(IsOutputFile)
        .Any(option => parsed.GetValue(option) is { Length: > 0 } path && RealPath.Descriptor(RealPath.Of(path)) == 1);

    private static bool IsOutputFile(Option option) => option.Name is "--output" or "--report";

    private static int? WholeNumber(string name, ArgumentResult result)
    {
        string text = result.Tokens[0].Value;
        string plain = Spelling.PlainMinus(text).Replace("_", "", StringComparison.Ordinal);
        if (Grouped().IsMatch(plain))
        {
            string digits = string.Concat(plain.Where(char.IsAsciiDigit));
            result.AddError($"{name} takes no separator, so write {digits}, not {Spelling.Quote(text)}.");
            return null;
        }

        bool isNumber = double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        if (!isNumber || !double.IsInteger(value))
        {
            result.AddError($"{name} needs a whole number, such as 1000, but got {Spelling.Quote(text)}.");
            return null;
        }

        if (value is < int.MinValue or > int.MaxValue)
        {
            result.AddError(Invariant($"{name} got {Spelling.Quote(text)}, which is beyond the limit of {int.MaxValue}."));
            return null;
        }

        return (int)value;
    }

    // The parser gives an option whatever follows it, even another option.
    private static string? MissingValue(ParseResult parsed)
    {
        HashSet<string> aliases = [.. Options(parsed).SelectMany(option => option.Aliases)];
        bool IsOption(Token token) => IsLongOption(token.Value) || aliases.Contains(token.Value);

        foreach (OptionResult option in parsed.CommandResult.Children.OfType<OptionResult>())
        {
            if (option.Tokens.FirstOrDefault(IsOption) is { } next)
            {
                string advice = IsOutputFile(option.Option) ? $" For a file of that name, write ./{next.Value}." : "";
                string name = option.IdentifierToken?.Value ?? option.Option.Name;
                return $"{name} needs a value, but {Spelling.Quote(next.Value)} follows it.{advice}";
            }
        }

        return null;
    }

    // The parser also takes a misspelled option for a file, unless "--" has said that only files follow.
    private static string? UnknownArgument(ParseResult parsed)
    {
        IEnumerable<string> misspelled = parsed.Tokens
            .TakeWhile(token => token.Type != TokenType.DoubleDash)
            .Where(token => token.Type == TokenType.Argument && IsLongOption(token.Value))
            .Select(token => token.Value);
        if (misspelled.Concat(parsed.UnmatchedTokens).FirstOrDefault() is not { } word)
        {
            return null;
        }

        Command command = parsed.CommandResult.Command;
        string advice = word is [>= '0' and <= '9', ..] or ['-' or '.', >= '0' and <= '9', ..]
            ? " Put a value that holds a space in quotes."
            : Spelling.Hint(word, command.Subcommands.Concat<Symbol>(command.Options).Select(symbol => symbol.Name));
        return $"Unknown argument {Spelling.Quote(word)}.{advice}";
    }

    private static string? OtherFault(ParseResult parsed) =>
        parsed.Errors is [var first, ..] ? first.Message.ReplaceLineEndings("").Replace('\t', ' ') : null;

    private static IEnumerable<Option> Options(ParseResult parsed) =>
        parsed.CommandResult.Command.Options.Concat(parsed.RootCommandResult.Command.Options);

    private static bool IsLongOption(string word) => word.StartsWith("--", StringComparison.Ordinal);

    [GeneratedRegex(@"^[1-9][0-9]{0,2}(?:[,.'’\s][0-9]{3})+$")]
    private static partial Regex Grouped();
}
