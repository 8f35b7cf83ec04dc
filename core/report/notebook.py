"""An analysis as a notebook shows it."""

from html import escape

from beatalign.core.analysis.result import Analysis
from beatalign.core.report import summary
from beatalign.core.report.rhythm import findings_text


def as_html(analysis: Analysis) -> str:
    rows = [("Average", ", ".join(summary.headline(analysis))), ("", summary.left_out(analysis))]
    if analysis.epochs.heart.ecg_rows:
        rows += [("Rhythm", findings_text(analysis.epochs))]
        rows += [("Intervals", summary.interval_text(analysis))]
    rows += [("Warning", text) for text in analysis.warnings]
    rows += [("Note", text) for text in analysis.notes]
    left = 'style="text-align: left"'
    body = "".join(
        f"<tr><th {left}>{n}</th><td {left}>{escape(text)}</td></tr>" for n, text in rows
    )
    return (
        f'<div class="tex2jax_ignore mathjax_ignore"><b>{escape(summary.subject(analysis))}</b>'
        f"<table>{body}</table><small>{summary.NOTICE}</small></div>"
    )
