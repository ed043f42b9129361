using System.Net;
using System.Text;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>One self-contained page. All text is escaped on its way in, and the page's policy allows no script and no request.</summary>
internal sealed class HtmlPage(string title)
{
    private const string Style = """
        body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1200px; margin: 0 auto; padding: 16px 24px; }
        h1 { margin: 8px 0; overflow-wrap: anywhere; } h2 { margin: 24px 0 4px; font-size: 1.15em; }
        .verdict { padding: 10px 16px; border-left: 6px solid; border-radius: 4px; overflow-wrap: anywhere; } .verdict p { margin: 2px 0; }
        .pass { background: #e9f6ee; border-color: #1b7f45; } .fail { background: #fdecea; border-color: #c0281c; }
        dl { columns: 270px; column-gap: 32px; margin: 0; }
        dl div { display: flex; justify-content: space-between; gap: 16px; border-bottom: 1px solid #e4e8ee; break-inside: avoid; }
        dt { color: #556070; } dd { margin: 0; text-align: right; font-variant-numeric: tabular-nums; overflow-wrap: anywhere; }
        section { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 350px), 1fr)); gap: 12px 20px; }
        figure { margin: 0; } figcaption { color: #556070; font-size: 0.9em; } svg { width: 100%; height: auto; }
        """;

    private readonly StringBuilder body = new();

    public void Verdict(bool passed, string word, IEnumerable<string> sentences) =>
        body.AppendLine(Invariant($"<div class=\"verdict {(passed ? "pass" : "fail")}\"><strong>{Text(word)}</strong>{string.Concat(sentences.Select(sentence => $"<p>{Text(sentence)}</p>"))}</div>"));

    public void Table(string heading, Results results) =>
        body.AppendLine(Invariant($"<h2>{Text(heading)}</h2><dl>{string.Concat(results.Rows.Select(row => $"<div><dt>{Text(row.Label)}</dt><dd>{Text(row.Text)}</dd></div>"))}</dl>"));

    public void Figures(string heading, IEnumerable<(Chart Chart, string Caption)> figures) => body.AppendLine(Invariant(
        $"<h2>{Text(heading)}</h2><section>{string.Concat(figures.Select(figure => $"<figure>{figure.Chart.ToSvg()}<figcaption>{Text(figure.Caption)}</figcaption></figure>\n"))}</section>"));

    public void Save(string path) => AtomicFile.WriteAll([ToFile(path)]);

    public OutputFile ToFile(string path) => new(path, OutputKind.Report, Encoding.UTF8.GetBytes($"""
        <!DOCTYPE html>
        <html lang="en">
        <head>
        <meta charset="utf-8">
        {OutputKind.ReportMark}
        <meta name="viewport" content="width=device-width, initial-scale=1">
        <meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
        <title>{Text(title)}</title>
        <style>{Style}</style>
        </head>
        <body>
        <h1>{Text(title)}</h1>
        {body}</body>
        </html>

        """));

    private static string Text(string text) => WebUtility.HtmlEncode(Spelling.Printable(text));
}
