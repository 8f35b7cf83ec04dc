"""The beats that the user has picked in a figure, checked against the analysis on screen."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Indices
from beatalign.dashboard.parts.theme import Span


@dataclass(frozen=True, eq=False)
class Picked:
    """`found` indexes all beats, and `rows` the averaged ones. `span` is a dragged range, in ms."""

    found: Indices = field(default_factory=lambda: np.empty(0, dtype=int))
    rows: Indices = field(default_factory=lambda: np.empty(0, dtype=int))
    span: Span | None = None

    @property
    def single(self) -> int | None:
        """The beat, if one was clicked."""
        return int(self.found[0]) if self.span is None and len(self.found) else None


def as_span(sent: Any) -> Span | None:
    """Two finite numbers from the browser, in order, or None."""
    try:
        low, high = sorted(map(float, sent))
    except (TypeError, ValueError):
        return None
    return (low, high) if math.isfinite(low) and math.isfinite(high) and low < high else None


def pick(analysis: Analysis, sent: Any) -> Picked:
    """`sent` is {"beat": sample}, or {"range": [low, high]} of how far beats moved."""
    beats, sent = analysis.beats, sent if isinstance(sent, dict) else {}
    if span := as_span(sent.get("range")):
        values = analysis.displacements_ms
        rows = np.flatnonzero((values >= span[0]) & (values <= span[1]))
        return Picked(beats.kept[rows], rows, span)
    sample = sent.get("beat")
    if isinstance(sample, int) and abs(sample) < 2**62:
        index = beats.found.nearest(sample)
        if index is not None:
            return Picked(np.array([index]), np.flatnonzero(beats.kept == index))
    return Picked()
