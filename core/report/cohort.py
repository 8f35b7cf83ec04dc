"""A cohort's scores as a table for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from beatalign.core.base.words import in_columns
from beatalign.core.cohort.metrics import MEASURE_LABELS
from beatalign.core.report.summary import NOTICE

_RATES = ("sensitivity", "specificity", "accuracy")


def _percent(score: Mapping[str, Any], rate: str) -> str:
    low, high = score[f"{rate}_ci"]
    return f"{100 * score[rate]:.0f} ({100 * low:.0f}-{100 * high:.0f})"


def _table(scores: Sequence[tuple[str, Mapping[str, Any]]], rates: Sequence[str]) -> list[str]:
    """A line for each lead, with the measures side by side under each rate."""
    measures = list(scores[0][1])
    columns = [(rate, measure) for rate in rates for measure in measures]
    rows = [
        ["", *(rate.capitalize() if measure == measures[0] else "" for rate, measure in columns)],
        ["Lead", *(MEASURE_LABELS[measure] for _, measure in columns)],
        *([lead, *(_percent(own[m], rate) for rate, m in columns)] for lead, own in scores),
    ]
    return [line.rstrip() for line in in_columns(rows)]


def as_text(study: Mapping[str, Any]) -> str:
    """`study` is what `Study.to_dict` returns."""
    groups = ", ".join(f"{count:,} {label}" for label, count in study["groups"].items())
    positive = study["positive"]
    scores = [*study["leads"].items(), ("Combined", study["combined"])]
    lines = [
        f"{study['records']:,} records of {study['subjects']:,} subjects: {groups}.",
        "Nearest neighbour, each subject left out in turn. Per cent, with 95% intervals.",
        f"Sensitivity is for {positive}." if positive else "With over two groups, accuracy alone.",
        "",
        *_table(scores, _RATES if positive else ("accuracy",)),
        "",
        "Combined takes up to three best leads, chosen inside each fold.",
    ]
    if study["unused_leads"]:
        lines.append(f"Leads not used: {', '.join(study['unused_leads'])}.")
    lines += [f"Skipped {item['record']}: {item['reason']}" for item in study["skipped"]]
    return "\n".join([*lines, NOTICE])
