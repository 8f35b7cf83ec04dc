"""Scores detected beats and their families against a database's annotations."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import wfdb

from beatalign.core.analysis.pipeline import make_epochs
from beatalign.core.analysis.settings import Selection
from beatalign.core.base.arrays import Indices
from beatalign.core.base.cache import MemoryCache
from beatalign.core.base.record import Record

BEAT_CODES = tuple("NLRBAaJSVrFejnE/fQ?")
NORMAL_CODES = tuple("NLRBAaJSejn")
VENTRICULAR_CODES = ("V", "E")
MATCH_WINDOW_S = 0.15
EXAMPLE_START = 422_820  # the sample of MIT-BIH 208 at which the toy ECG of sleepecg begins


@dataclass(frozen=True)
class Score:
    """Counts of beats. Scores add up to gross figures."""

    found: int = 0
    missed: int = 0
    invented: int = 0

    def __add__(self, other: "Score") -> "Score":
        return Score(
            self.found + other.found, self.missed + other.missed, self.invented + other.invented
        )

    @property
    def sensitivity(self) -> float:
        return self.found / max(self.found + self.missed, 1)

    @property
    def predictivity(self) -> float:
        return self.found / max(self.found + self.invented, 1)


@dataclass(frozen=True)
class Reference:
    """A record's annotated beats, and the first and last sample of each flutter episode."""

    samples: Indices
    symbols: np.ndarray
    flutter: tuple[tuple[int, int], ...]
    fs: float

    def outside_flutter(self, samples: Indices) -> Indices:
        for first, last in self.flutter:
            samples = samples[(samples < first) | (samples > last)]
        return samples

    def score(self, detected: Indices) -> Score:
        return score_beats(self.outside_flutter(detected), self.samples, self.fs)

    def codes(self, detected: Indices) -> np.ndarray:
        """The annotated code of each detected beat, or an empty string."""
        partners = match_beats(detected, self.samples, self.fs)
        return np.where(partners >= 0, self.symbols[partners], "")


def read_wfdb(path: Path) -> Record:
    stored = wfdb.rdrecord(str(path))
    return Record(stored.p_signal.T, stored.fs, stored.sig_name, stored.units, name=path.name)


def read_reference(path: Path, extension: str = "atr") -> Reference:
    marks = wfdb.rdann(str(path), extension)
    samples, symbols = marks.sample, np.array(marks.symbol)
    ends = [*samples[symbols == "]"], np.iinfo(np.int64).max]  # an episode may outlast the record
    flutter = tuple(zip(samples[symbols == "["], ends, strict=False))
    beats = np.isin(symbols, BEAT_CODES)
    for first, last in flutter:
        beats &= (samples < first) | (samples > last)
    return Reference(samples[beats], symbols[beats], flutter, marks.fs)


def match_beats(detected: Indices, truth: Indices, fs: float) -> Indices:
    """For each detected beat, the index of its true beat or -1. No true beat is used twice."""
    partners = np.full(len(detected), -1)
    window, free = MATCH_WINDOW_S * fs, 0
    for index, sample in enumerate(detected):
        while free < len(truth) and truth[free] < sample - window:
            free += 1
        if free < len(truth) and truth[free] <= sample + window:
            partners[index] = free
            free += 1
    return partners


def score_beats(detected: Indices, truth: Indices, fs: float) -> Score:
    found = int(np.sum(match_beats(detected, truth, fs) >= 0))
    return Score(found, len(truth) - found, len(detected) - found)


def codes_in_normal_families(labels: Indices, codes: np.ndarray) -> np.ndarray:
    """The codes of all beats in the families whose majority is normal or supraventricular."""
    normal = np.isin(codes, NORMAL_CODES)
    families = [k for k in np.unique(labels[labels >= 0]) if normal[labels == k].mean() > 0.5]
    return codes[np.isin(labels, families)]


def classified(record: Record) -> tuple[Indices, Indices]:
    """The beats that an analysis finds, and their classes: 0 for the largest, and -1 for none."""
    found = make_epochs(record, Selection(), MemoryCache()).beats.found
    return found.samples, found.classes - 1
