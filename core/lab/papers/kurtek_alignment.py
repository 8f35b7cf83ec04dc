"""Figure 2 of Kurtek et al. (2013): elastic against parametric alignment, on three signals.

The paper judges by eye whether peaks and troughs line up. Here that is the variance left in the
cycles' slopes (Srivastava et al. 2011), and a mean's structure is the height that it keeps.
"""

from pathlib import Path
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter1d

from beatalign.core.align.alignment import align
from beatalign.core.analysis.pipeline import analyse
from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import share, stage
from beatalign.core.base.record import Record
from beatalign.core.io import examples
from beatalign.core.io.read import read_record
from beatalign.core.lab.papers import real_ecg
from beatalign.core.lab.papers.common import folders
from beatalign.core.lab.papers.figure import Panel, bundle_panel
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table
from beatalign.core.measure.scores import amplitude_kept, variance_left

_CYCLES, _SMALL_CYCLES = 30, 12
_SEARCHED_S = 200.0
_BLUR = 0.008  # of a cycle, so that the slopes are those of the waves and not of the noise
_CLEARLY_LESS = 0.9
_UNALIGNED, _ELASTIC = "Unaligned", "Elastic"
_WARP = {"operator": "diffeomorphic", "follow_noise": False}
_METHODS: dict[str, dict[str, Any]] = {
    _UNALIGNED: {"method": "none"},
    "Landmark shift": {"method": "landmark"},
    "Procrustes warp": {"method": "procrustes", **_WARP},
    "Fréchet warp": {"method": "frechet", **_WARP},
    _ELASTIC: {"method": "elastic", "follow_noise": False, "penalty": 0},
}


def _first(data: Path, database: str, pattern: str, unit: str | None = None) -> Record:
    for folder in folders(data, database):
        if files := sorted(folder.glob(pattern)):
            return read_record(files[0], unit=unit)
    raise InputError(
        f"{data} does not hold {pattern} of {database}. Give --data the folder that holds mitdb, "
        "gaitndd and bidmc, or leave --data out."
    )


def _signals(data: Path | None) -> dict[str, tuple[Record, dict[str, Any]]]:
    """Each record, with the settings that cut it."""
    if data is None:
        return {
            "ECG": (read_record(examples.DEFAULT), {}),
            "Simulated respiration": (read_record("example:respiration"), {}),
        }
    return {
        "ECG": (real_ecg.required(data, "100"), {}),
        "Gait": (_first(data, "gaitndd", "control1.hea"), {"start_s": 30}),
        "Respiration": (_first(data, "bidmc", "*_Signals.csv", "au"), {"lead": "RESP"}),
    }


def _slopes(curves: Floats) -> Floats:
    return gaussian_filter1d(curves, _BLUR * curves.shape[1], order=1, mode="nearest")


def _measure(label: str, cycles: Floats, unit: str) -> tuple[Floats, list[Panel]]:
    """(2, methods) in per cent: the slopes' variance left, and the mean's height kept."""
    scores, panels, times = [], [], np.linspace(0, 1, cycles.shape[1])
    for name, how in _METHODS.items():
        moved = align(cycles, **how).aligned
        left = variance_left(_slopes(moved), _slopes(cycles))
        scores.append((left, amplitude_kept(moved.mean(axis=0), cycles)))
        panels.append(bundle_panel(f"{label}: {name}", times, moved, "share of a cycle", unit))
    return 100 * np.array(scores, dtype=float).T, panels


def _claim(label: str, left: Floats, kept: Floats) -> Claim:
    best = int(np.argmin(left[:-1]))
    return Claim(
        f"Paper: elastic alignment lines the cycles up best ({label}).",
        left[-1] < _CLEARLY_LESS * left[best] and kept[-1] >= kept[0],
        f"It leaves {left[-1]:.0f}% of the slopes' variance, and the best rival "
        f"({list(_METHODS)[best]}) {left[best]:.0f}%. Its mean keeps {kept[-1]:.0f}% of a cycle's "
        f"height, and the unaligned mean {kept[0]:.0f}%.",
    )


def run(small: bool, data: Path | None) -> Findings:
    signals, count = _signals(data), _SMALL_CYCLES if small else _CYCLES
    scores, figure, sources = {}, [], []
    for index, (label, (record, settings)) in enumerate(signals.items()):
        with share(index, len(signals), label), stage(0, 0):
            found = analyse(record, method="none", stop_s=_SEARCHED_S, **settings)
            cycles = found.epochs.curves[:count].astype(float)
            scores[label], panels = _measure(label, cycles, found.unit)
        figure.append(panels)
        sources.append(f"{len(cycles)} of {record.name}, {found.lead}")
    titles = ("Variance left in the slopes, %", "Height of the mean, % of a single cycle's")
    tables = [
        Table(
            title, "Signal", list(_METHODS), [Row(n, s[i].tolist()) for n, s in scores.items()], 1
        )
        for i, title in enumerate(titles)
    ]
    notes = [
        f"Cycles: {'; '.join(sources)}. The paper's rivals are not implemented here, so our own "
        "shift and smooth warps stand in for its parametric methods.",
        f"A claim needs {_CLEARLY_LESS:g} times the best rival's variance or less, and a mean no "
        "lower than the unaligned one. A freer warp also lines up more noise, so this measures "
        "what the paper's eye saw, and not which average is truest.",
    ]
    return Findings(notes, tables, [_claim(n, *each) for n, each in scores.items()], figure)
