"""The families as small pictures, from which one is chosen or merged into another."""

from typing import Any
from urllib.parse import quote

import numpy as np
from dash import html

from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Indices, subsample
from beatalign.core.base.resample import read_at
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


def tiles(epochs: Epochs, chosen: int) -> list[html.Button]:
    families, buttons = members(epochs), []
    for number, picture in _pictures(epochs, families).items():
        count = len(families[number])
        tip = f"Family {number}: {count:,} beat{'s' * (count != 1)}"
        button: Any = controls.action(
            f"{number}: {count:,}", "set", "family", tip, name="family", value=number
        )
        button.style = {"backgroundImage": f'url("{picture}")'}
        buttons.append(button)
    if len(families) > 1 or chosen == 0:
        buttons.append(
            controls.action("All", "set", "family", "All families together", name="family", value=0)
        )
    for button in buttons:
        setattr(button, "aria-pressed", str(getattr(button, "data-value") == str(chosen)).lower())
    return buttons


def mover(epochs: Epochs, label: str, kind: str, sample: int, own: int) -> list[Any]:
    """A drop-down that sends the beat at `sample`, or its whole family, to another family."""
    options = [
        html.Option(f"Family {number}", value=f"{kind}:{sample}>{samples[len(samples) // 2]}")
        for number, samples in members(epochs).items()
        if number != own
    ]
    extra: dict[str, Any] = {"data-edit": kind, "aria-label": label}
    select = html.Select([html.Option(label, value=""), *options], className="mover", **extra)
    return [select] if options else []


def merger(epochs: Epochs, chosen: int) -> list[Any]:
    samples = members(epochs).get(chosen)
    if samples is None:
        return []
    return mover(epochs, "Merge into…", "merge", int(samples[len(samples) // 2]), chosen)
