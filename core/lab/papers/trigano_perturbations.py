"""Section IV.C of Trigano et al. (2011): baseline wander and mains, added to real beats.

Real beats have no true shifts. So their windows are displaced by known amounts, and each method
is held to those plus what it finds in the untouched beats.
"""

from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.align.alignment import align
from beatalign.core.analysis.pipeline import analyse
from beatalign.core.analysis.result import Analysis
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import share, stage
from beatalign.core.base.resample import read_at
from beatalign.core.io import examples
from beatalign.core.io.read import find_records, read_record
from beatalign.core.lab.papers.common import ALIGNED_NOTE, a1_variants, aligns
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table

_SEED = 2011
_BLOCK_SIZE = 100
_LONGEST_S, _SMALL_S = 1800.0, 100.0
_FEWEST_BEATS = 20
_JITTER_MS, _MAX_SHIFT_MS = 10.0, 50.0
_WANDER_HZ, _MAINS_HZ = 0.3, 50.0
_LEAST_HZ = 3 * _MAINS_HZ
_MAINS_SD_HZ, _MAINS_SD_SHARE = 0.5, 0.1  # of the paper's ξ_f, and of its ξ_A over A₀
_LEVELS = (0.1, 0.5)  # amplitudes, over the average beat's range
_WELL_ALIGNED_MS, _LITTLE_CHANGE_PERCENT = 2.0, 10.0

_UNALIGNED, _A4 = "Unaligned", "A4"
_JUDGED = a1_variants(block_size=_BLOCK_SIZE)
_METHODS: dict[str, dict[str, Any]] = {
    _UNALIGNED: {"method": "none"},
    **_JUDGED,
    "A3": {"method": "landmark"},
    _A4: {"method": "procrustes"},
    "Whitened": {"method": "whitened"},
}


def _source(data: Path | None) -> str:
    """The example, the record named, or the first record of a folder or of its mitdb."""
    if data is None or not data.is_dir():
        return str(data or examples.DEFAULT)
    records = find_records(data / "mitdb" if (data / "mitdb").is_dir() else data)
    if not records:
        raise InputError(f"{data} holds no record. Name one with --data, or leave --data out.")
    return str(min(records))


def _real_beats(data: Path | None, small: bool) -> Analysis:
    record = read_record(_source(data))
    if record.fs < _LEAST_HZ:
        raise InputError(
            f"{record.name} is sampled at {record.fs:.3g} Hz, too slowly to carry mains. "
            f"Give --data an ECG of {_LEAST_HZ:g} Hz or more, or leave --data out."
        )
    stop_s = min(record.signals.shape[1] / record.fs, _SMALL_S if small else _LONGEST_S)
    found = analyse(record, method="none", stop_s=stop_s)
    if len(found.beats.kept) < _FEWEST_BEATS:
        raise InputError(
            f"{record.name} has {len(found.beats.kept)} usable beats, and this experiment needs "
            f"{_FEWEST_BEATS}. Give --data a longer record, or leave --data out."
        )
    return found


def perturbations(length: int, fs: float, rng: np.random.Generator) -> dict[str, Floats]:
    """Each of unit amplitude.

    As printed, the frequency's noise is multiplied by the time, so that within seconds the phase
    is random and the mains is white noise. Summing the frequency instead keeps it a hum.
    """
    times_s = np.arange(length) / fs
    amplitude = 1 + rng.normal(0, _MAINS_SD_SHARE, length)
    hertz = rng.normal(_MAINS_HZ, _MAINS_SD_HZ, length)
    return {
        "Wander": np.sin(2 * np.pi * _WANDER_HZ * times_s),
        "Mains": amplitude * np.sin(2 * np.pi * np.cumsum(hertz) / fs),
        "Mains as printed": amplitude * np.sin(2 * np.pi * hertz * times_s),
    }


def _measure(found: Analysis) -> tuple[list[str], Floats]:
    """The conditions, and (2, conditions, methods): shift error in ms, average's change in %."""
    beats, epochs, rng = found.beats, found.epochs, np.random.default_rng(_SEED)
    signal = epochs.lead.signal.astype(float)
    ms = 1000 / beats.fs
    times = np.arange(beats.window.length)
    jitter = rng.normal(0, _JITTER_MS / ms, len(epochs.starts))
    starts = epochs.starts - (jitter - jitter.mean())
    height = np.ptp(found.alignment.mean)
    signals = {"None": signal} | {
        f"{name}, {level:.0%}": signal + level * height * added
        for name, added in perturbations(len(signal), beats.fs, rng).items()
        for level in _LEVELS
    }

    def realigned(source: Floats, first: Floats, how: dict[str, Any]) -> tuple[Floats, Floats]:
        shifts = align(read_at(source, first, times), max_shift=_MAX_SHIFT_MS / ms, **how).shifts
        return first + shifts, read_at(source, first + shifts, times).mean(axis=0)

    scores = np.empty((2, len(signals), len(_METHODS)))
    for column, (name, how) in enumerate(_METHODS.items()):
        with share(column, len(_METHODS), name):
            with stage(0, 0):
                places, mean = realigned(signal, epochs.starts.astype(float), how)
            for row, source in enumerate(signals.values()):
                with share(row, len(signals), name):
                    new_places, new_mean = realigned(source, starts, how)
                scores[0, row, column] = np.std(new_places - places) * ms
                scores[1, row, column] = 100 * np.std(new_mean - mean) / np.std(mean)
    return list(signals), scores


def _claims(label: str, conditions: list[str], scores: Floats) -> list[Claim]:
    """The first condition is the unperturbed one, and is left out."""
    names, columns = np.array(conditions[1:]), list(_METHODS)
    errors, changes = scores[:, 1:, columns.index(label)]
    failed = names[(errors > _WELL_ALIGNED_MS) | (changes > _LITTLE_CHANGE_PERCENT)]
    aligned = aligns(errors, scores[0, 1:, columns.index(_UNALIGNED)])
    wins = np.sum(aligned & (errors < scores[0, 1:, columns.index(_A4)]))
    return [
        Claim(
            f"Paper: beats stay aligned and their average changes little (column {label}).",
            not len(failed),
            f"It is within {_WELL_ALIGNED_MS:g} ms and {_LITTLE_CHANGE_PERCENT:g}% under "
            f"{len(names) - len(failed)} of {len(names)} perturbations"
            + (f", and not under: {'; '.join(failed)}." if len(failed) else "."),
        ),
        Claim(
            f"Paper: it is more robust than least squares, A4 (column {label}).",
            wins > len(names) / 2,
            f"It aligns, with the lower error, under {wins} of {len(names)} perturbations.",
        ),
    ]


def run(small: bool, data: Path | None) -> Findings:
    with stage(0, 0.15, "Finding beats"):
        found = _real_beats(data, small)
    with stage(0.15, 1):
        conditions, scores = _measure(found)
    titles = ("SD of the shifts' error, ms", "Change in the average, % of its RMS")
    tables = [
        Table(title, "Perturbation", list(_METHODS), list(map(Row, conditions, part.tolist())), 2)
        for title, part in zip(titles, scores, strict=True)
    ]
    notes = [
        f"{len(found.beats.kept):,} beats of {found.record.name}, lead {found.lead}, displaced by "
        f"an SD of {_JITTER_MS:g} ms; K = {_BLOCK_SIZE}, λ = K^0.9. Each method is held to its own "
        "answer on the untouched beats. Amplitudes are shares of the average beat's range.",
        "The paper shows pictures only, of another recording, so it has no figures to print here.",
        "The column A1, printed cost is the paper's algorithm, with the first beat as reference. "
        "A1 has our robust cost. Both find their global minimum from the displaced windows. The "
        "column marked local takes the printed cost's minimum nearest to Woody's shifts.",
        ALIGNED_NOTE,
    ]
    claims = [claim for label in _JUDGED for claim in _claims(label, conditions, scores)]
    figure = [
        [table.panel(table.title, unit) for table, unit in zip(tables, ("ms", "%"), strict=True)]
    ]
    return Findings(notes, tables, claims, figure)
