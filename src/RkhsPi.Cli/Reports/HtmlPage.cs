using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>A labelled fact, already worded.</summary>
internal readonly record struct Fact(string Label, string Text);

/// <summary>A chart with its caption.</summary>
internal readonly record struct Figure(Chart Chart, string Caption);

/// <summary>
/// One self-contained page. All text is escaped on its way in, and the page's policy allows no script and no request.
/// </summary>
internal sealed partial class HtmlPage(string title)
{
    // A longer list or table is folded away, so that a large problem does not push the results off the screen.
    private const int MostOpenRows = 14;

    private const string Style = """
        body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; overflow-wrap: anywhere;
            max-width: 1200px; margin: 0 auto; padding: 16px min(24px, 4vw); }
        h1 { margin: 8px 0; line-height: 1.2; }
        h2 { margin: 24px 0 4px; font-size: 1.15em; }
        .number { white-space: nowrap; }
        .verdict { padding: 10px 16px; border-left: 6px solid; border-radius: 4px; }
        .verdict p { margin: 2px 0; }
        .pass { background: #e9f6ee; border-color: #1b7f45; }
        .fail { background: #fdecea; border-color: #c0281c; }
        dl { columns: 340px; column-gap: 32px; margin: 0 0 12px; }
        dl div { display: flex; justify-content: space-between; gap: 16px; border-bottom: 1px solid #e4e8ee;
            break-inside: avoid; }
        dt, th, figcaption, summary { color: #556070; font-weight: normal; }
        dt { overflow-wrap: normal; }
        dd { margin: 0; text-align: right; font-variant-numeric: tabular-nums; overflow-wrap: normal; }
        section { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 350px), 1fr));
            gap: 12px 20px; }
        .sides { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 460px), 1fr)); gap: 8px 32px; }
        .formulas p { margin: 2px 0; padding-left: 2em; text-indent: -2em; font: 14px/1.5 ui-monospace, monospace; }
        .scroll { overflow-x: auto; margin-bottom: 8px; }
        table { border-collapse: collapse; width: 100%; overflow-wrap: normal; }
        th, td { text-align: left; padding: 0 12px 0 0; border-bottom: 1px solid #e4e8ee; }
        figure { margin: 0; }
        figcaption { font-size: 0.9em; }
        svg { width: 100%; height: auto; }
        """;

    private readonly StringBuilder body = new();

    public void Verdict(bool passed, string word, IEnumerable<string> sentences)
    {
        string kind = passed ? "pass" : "fail";
        string paragraphs = Each("p", sentences);
        body.AppendLine(Invariant($"<div class=\"verdict {kind}\"><strong>{Text(word)}</strong>{paragraphs}</div>"));
    }

    public void Heading(string heading) => body.AppendLine(Element("h2", Text(heading)));

    public void Facts(IEnumerable<Fact> facts)
    {
        string Row(Fact fact) => Element("div", Element("dt", Text(fact.Label)) + Element("dd", Text(fact.Text)));
        body.AppendLine(Element("dl", string.Concat(facts.Select(Row))));
    }

    /// <summary>Formulas beside tables, or above them on a narrow screen. Each table's first row is its head.</summary>
    public void FormulasAndTables(string[] formulas, IEnumerable<string[][]> tables)
    {
        string left = Folded(formulas.Length, "formulas", $"<div class=\"formulas\">{Each("p", formulas)}</div>");
        string right = string.Concat(tables.Select(Table));
        body.AppendLine(Invariant($"<div class=\"sides\"><div>{left}</div><div>{right}</div></div>"));
    }

    /// <summary>The first row is the head.</summary>
    public void Table(string[][] rows, string caption) => body.AppendLine(Table(rows) + Element("p", Text(caption)));

    public void Figures(IEnumerable<Figure> figures)
    {
        string Show(Figure figure) =>
            Element("figure", figure.Chart.ToSvg() + Element("figcaption", Text(figure.Caption)));
        body.AppendLine(Element("section", string.Join('\n', figures.Select(Show))));
    }

    public void Save(string path) => AtomicFile.WriteAll([ToFile(path)]);

    public OutputFile ToFile(string path) => new(path, OutputKind.Report, Encoding.UTF8.GetBytes($"""
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        {OutputKind.ReportMark}
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
        <title>{Escape(title)}</title>
        <style>{Style}</style>
        </head>
        <body>
        <h1>{Escape(title)}</h1>
        {body}</body>
        </html>

        """));

    private static string Table(string[][] rows)
    {
        string head = Element("tr", Each("th", rows[0]));
        string rest = string.Concat(rows.Skip(1).Select(row => Element("tr", Each("td", row))));
        string what = rows[0][0].ToLowerInvariant() + "s";
        return Folded(rows.Length - 1, what, $"<div class=\"scroll\"><table>{head}{rest}</table></div>");
    }

    private static string Folded(int rows, string what, string html) =>
        rows <= MostOpenRows ? html : Element("details", Element("summary", Invariant($"{rows} {what}")) + html);

    private static string Element(string tag, string html) => $"<{tag}>{html}</{tag}>";

    private static string Each(string tag, IEnumerable<string> texts) =>
        string.Concat(texts.Select(text => Element(tag, Text(text))));

    // A browser may break a line at the minus of an exponent, so each number is kept whole.
    private static string Text(string text)
    {
        string[] parts = Number().Split(text);
        string Show(string part, int index) => index % 2 == 0 ? Escape(part) : $"<span class=\"number\">{part}</span>";
        return string.Concat(parts.Select(Show));
    }

    private static string Escape(string text) => WebUtility.HtmlEncode(Spelling.Printable(text));

    [GeneratedRegex(@"((?<![\w.])-?[0-9]{1,20}(?:\.[0-9]{1,20})?(?:[eE][-+]?[0-9]{1,3})?%?)")]
    private static partial Regex Number();
}
