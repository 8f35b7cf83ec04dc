"""A comparison in words, for the page and the terminal alike."""

from collections.abc import Sequence

from beatalign.core.align.presets import PRESETS
from beatalign.core.align.registry import METHOD
from beatalign.core.analysis.comparison.expected_error import Expected
from beatalign.core.analysis.comparison.methods import TIE, Comparison
from beatalign.core.base.words import in_columns
from beatalign.core.report.summary import NOTICE

SOURCE = (
    "The errors come from a simulation fitted to this record: its own beat, timing and noise, "
    "with the truth known. They do not cover a drift of the beat's shape within the record."
)


def amount(value: float) -> str:
    """Two digits, or all that stand before the point."""
    return f"{value:.0f}" if value >= 9.95 else f"{value:#.2g}"


def _listed(labels: Sequence[str]) -> str:
    if len(labels) > 3:
        return f"{len(labels)} others"
    return labels[0] if len(labels) == 1 else f"{'; '.join(labels[:-1])} and {labels[-1]}"


def recommendation(comparison: Comparison) -> str:
    """Which method to use, what it gains over no alignment, and which others do as well."""
    best, unit = comparison.best, comparison.unit
    if best is None:
        return "No method has a result."
    equals = [best, *comparison.tied]
    default = [name for name in equals if comparison.runs[name].entry == PRESETS[METHOD.default]]
    chosen = (default or equals)[0]
    entry, error = comparison.runs[chosen].entry, comparison.errors[chosen]
    unaligned = comparison.unaligned_error
    if unaligned <= TIE * comparison.errors[best]:
        least = f"{entry.label}, which no method clearly beats, has {amount(error)} {unit}"
        if comparison.runs[best].entry.method == "none":
            least = "no method here does better"
        sentence = (
            f"Alignment gains nothing: the unaligned average errs by about {amount(unaligned)} "
            f"{unit}, and {least}."
        )
    else:
        sentence = (
            f"Use {entry.label}{', the default' * bool(default)}: its average errs by about "
            f"{amount(error)} {unit}, {1 - error / unaligned:.0%} less than with no alignment."
        )
        if tied := [comparison.runs[name].entry.label for name in equals if name != chosen]:
            sentence += f" It ties with {_listed(tied)}."
    saved = comparison.saved_by_weights(chosen)
    if saved > 1 - 1 / TIE and not comparison.weighted:
        sentence += f" Weighting the beats by their noise would lower the error by {saved:.0%}."
    return sentence


def effect(setting: str, results: Sequence[Expected]) -> str:
    """Whether a setting matters, from the errors at its several values."""
    errors = {
        "average": [result.error for result in results],
        "shifts": [result.shift_error for result in results],
    }
    more = {
        name: f"{max(own) / min(own) - 1:.0%} more error in the {name}"
        for name, own in errors.items()
        if max(own) > TIE * min(own) > 0
    }
    if not more:
        return f"The choice of {setting} makes no difference here."
    same = "" if "average" in more else ", and makes no difference to the average"
    return f"The worst {setting} gives {' and '.join(more.values())} than the best{same}."


def as_text(comparison: Comparison) -> str:
    epochs = comparison.epochs
    rows = [["Method", f"Error, {comparison.unit}", "90% interval", "Shift error, ms"]]
    refusals = []
    for name, run in comparison.runs.items():
        found = comparison.numbers(name)
        if run.refusal:
            refusals.append(f"{run.entry.label}: {run.refusal}")
        else:
            interval = " to ".join(map(amount, found["error_ci"]))
            rows.append(
                [run.entry.label, amount(found["error"]), interval, amount(found["shift_error_ms"])]
            )
    table = [line.rstrip() for line in in_columns(rows)]
    subject = f"{epochs.record.name}, {epochs.lead.name}, {len(epochs.beats.kept):,} {epochs.noun}s"
    if remarks := [text for text in (epochs.added, epochs.beats.ectopic) if text]:
        subject += f". {' '.join(remarks)}"
    foot = [*epochs.record.doubts, *epochs.record.notes, SOURCE, NOTICE]
    return "\n".join([subject, recommendation(comparison), "", *table, *refusals, "", *foot])
