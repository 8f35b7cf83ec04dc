"""The families as small pictures, from which one is chosen, relabelled or merged."""

from typing import Any
from urllib.parse import quote

import numpy as np
from dash import html

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Indices, subsample
from beatalign.core.base.resample import read_at
from beatalign.core.base.words import counted
from beatalign.core.beats.labels import Label
from beatalign.dashboard.parts import controls, theme

_POINTS = 60
_SAMPLED_BEATS = 40


def members(epochs: Epochs) -> dict[int, Indices]:
    """Each family's beats, by their samples."""
    found = epochs.beats.found
    numbers = np.unique(found.classes[found.classes > 0]).tolist()
    return {number: found.samples[found.classes == number] for number in numbers}


def _pictures(epochs: Epochs, families: dict[int, Indices]) -> dict[int, str]:
    """Each family's median beat as the address of an SVG, all on one scale."""
    signal, first = epochs.lead.signal, epochs.segment.first
    times = np.linspace(-3, 5, _POINTS) * epochs.qrs_half_width_ms * epochs.record.fs / 1000
    shapes = {}
    for number, samples in families.items():
        curves = np.nan_to_num(read_at(signal, subsample(samples, _SAMPLED_BEATS) - first, times))
        shapes[number] = np.median(curves - np.median(curves, axis=1, keepdims=True), axis=0)
    low, high = theme.padded(np.zeros(1), *shapes.values())
    found = {}
    for number, shape in shapes.items():
        points = " ".join(f"{x},{40 * (high - y) / (high - low):.1f}" for x, y in enumerate(shape))
        stroke = f'fill="none" stroke="{theme.family_colour(number)}" stroke-width="2"'
        frame = f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {_POINTS} 40"'
        svg = f'<svg {frame}><polyline points="{points}" {stroke}/></svg>'
        found[number] = f"data:image/svg+xml,{quote(svg)}"
    return found


def _name(epochs: Epochs, number: int) -> tuple[str, str]:
    """Its label and its size, as in "Normal, " and "366 beats"."""
    members = epochs.beats.found.classes == number
    label = f"{epochs.beats.found.label_of(members).text.capitalize()}, "
    return label if epochs.heart.ecg_rows else "", counted(members.sum(), epochs.noun)


def tiles(epochs: Epochs) -> list[html.Button]:
    """That of the default family takes the setting away, so that the default is one view."""
    families, chosen, usual = members(epochs), epochs.beats.family, epochs.beats.found.default_class

    def tile(number: int, text: Any, tip: str) -> Any:
        value = "" if number == usual else number
        button = controls.action(text, "set", "family", name="family", value=value, family=number)
        setattr(button, "aria-pressed", str(number == chosen).lower())
        setattr(button, "title", tip)  # noqa: B010
        return button

    buttons = []
    for number, picture in _pictures(epochs, families).items():
        label, size = _name(epochs, number)
        buttons.append(tile(number, [label, html.Span(size)], f"Family {number}"))
        buttons[-1].style = {"backgroundImage": f'url("{picture}")'}
    if len(families) > 1 or chosen == 0:
        buttons.append(tile(0, "All families", "All families together"))
    return buttons


def changer(epochs: Epochs, sample: int, own: int, whole: bool = False) -> html.Select:
    """A drop-down that relabels the beat at `sample`, or sends it to another family.

    With `whole`, it does that to all beats of the family `own`.
    """
    relabel, move = ("labels", "merge") if whole else ("label", "family")
    labels = [
        html.Option(label.text.capitalize(), value=f"{relabel}:{sample}>{label.text}")
        for label in Label
    ]
    others = []
    for number, samples in members(epochs).items():
        then: dict[str, Any] = {"data-family": str(number)} if whole else {}
        edit = f"{move}:{sample}>{samples[len(samples) // 2]}"
        others += [html.Option("".join(_name(epochs, number)), value=edit, **then)] * (
            number != own
        )
    groups = [html.Optgroup(labels, label="Label as")]
    groups += [html.Optgroup(others, label="Merge into" if whole else "Move to")] * bool(others)
    named: dict[str, Any] = {"aria-label": f"Change this {'family' if whole else 'beat'}"}
    return html.Select([html.Option("Change…", value=""), *groups], className="changer", **named)


def family_changer(epochs: Epochs) -> list[html.Select]:
    samples = members(epochs).get(epochs.beats.family)
    if samples is None or not epochs.heart.ecg_rows:
        return []
    return [changer(epochs, int(samples[len(samples) // 2]), epochs.beats.family, whole=True)]
