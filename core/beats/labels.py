"""What a beat can be, and what the rhythm round it can be."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.cache import Value


class Label(IntEnum):
    """An early beat has the normal shape. Timing alone cannot say where it came from."""

    NORMAL = 0
    EARLY = 1
    VENTRICULAR = 2
    PACED = 3
    ARTEFACT = 4

    @property
    def text(self) -> str:
        return self.name.lower()


SYMBOLS = dict(zip(Label, ("NLRBejn", "SAaJ", "VEFr", "/f", "|"), strict=True))
"""The WFDB codes that are read as each label. The first is the one that is written."""


def label_of_symbol(symbol: str, otherwise: int) -> int:
    return next((label for label, own in SYMBOLS.items() if symbol in own), otherwise)


class Kind(IntEnum):
    """Of an episode. Regular stands for every rhythm that is none of the others."""

    REGULAR = 0
    FIBRILLATION = 1
    PACED = 2
    UNUSABLE = 3

    @property
    def text(self) -> str:
        return self.name.lower()


NOTES = dict(zip(Kind, (("(N",), ("(AFIB", "(AFL"), ("(P",), ("(NOISE",)), strict=True))
"""Likewise, the WFDB rhythm notes for each kind."""


def kind_of_note(note: str) -> Kind:
    return next((kind for kind, own in NOTES.items() if note in own), Kind.REGULAR)


@dataclass(frozen=True, eq=False)
class Episodes(Value):
    """Spans that follow each other: the `edges` are samples, and one more than the `kinds`."""

    edges: Floats
    kinds: Indices

    @classmethod
    def joined(cls, starts: Floats, kinds: Indices, first: int, last: int) -> "Episodes":
        """From sorted spans, cut to the samples from `first` to `last`. Like neighbours join."""
        edges = np.clip(np.r_[starts, last], first, last)
        lasting = np.diff(edges) > 0
        starts, kinds = edges[:-1][lasting], kinds[lasting]
        changes = np.diff(kinds, prepend=-1) != 0
        return cls(np.r_[starts[changes], last], kinds[changes])

    def numbers_at(self, samples: Indices) -> Indices:
        """The episode in which each sample lies."""
        return np.searchsorted(self.edges[1:-1], samples, "right")

    def share(self, kind: Kind) -> float:
        """Of the whole time."""
        return float(np.diff(self.edges)[self.kinds == kind].sum() / np.ptp(self.edges))
