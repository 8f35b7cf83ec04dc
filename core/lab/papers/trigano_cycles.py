"""Section IV.B of Trigano et al. (2011): A1 against least squares on regular heart cycles.

On a clean record any reference alignment would favour the method most like it. So the methods are
scored on a surrogate: the record's own beat, timing and noise, with the truth known.
"""

from pathlib import Path

import numpy as np

from beatalign.core.align.alignment import align
from beatalign.core.analysis.comparison.surrogate import surrogate_of
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.base.arrays import Floats
from beatalign.core.base.progress import share, stage
from beatalign.core.base.resample import read_at
from beatalign.core.io import examples
from beatalign.core.io.read import read_record
from beatalign.core.lab.papers import real_ecg
from beatalign.core.lab.papers.common import ALIGNED_NOTE, a1_variants, aligns, clearly_lower
from beatalign.core.lab.papers.figure import Panel, bundle_panel
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table

_BLOCK_SIZE, _POWER = 30, 0.75
_LONG_S, _SMALL_S = 200.0, 60.0
_DRAWS, _SMALL_DRAWS = 10, 3
_CLEARLY_LESS = 0.9
_UNALIGNED, _A4 = "Unaligned", "A4"
_JUDGED = a1_variants(block_size=_BLOCK_SIZE, reference_weight=_BLOCK_SIZE**_POWER)
_METHODS = {_UNALIGNED: {"method": "none"}, _A4: {"method": "procrustes"}} | _JUDGED


def _on_surrogate(epochs: Epochs, number: int) -> Floats:
    """(2, methods): the SD of the shifts' error in ms, and of the average's in µV."""
    surrogate = surrogate_of(epochs)
    draw, inner = surrogate.draw(2 * number), slice(int(epochs.max_shift), -int(epochs.max_shift))
    curves, errors = draw.curves[:, 0], []
    for how in _METHODS.values():
        shifts = align(curves, max_shift=epochs.max_shift, **how).shifts
        mean = read_at(curves, shifts, np.arange(curves.shape[1])).mean(axis=0)
        wrong = (mean - surrogate.beat[0])[inner]
        errors.append((np.std(shifts - draw.shifts) / epochs.beats.fs, wrong.std()))
    return 1000 * np.array(errors).T


def _on_the_record(epochs: Epochs) -> list[list[Panel]]:
    """As the paper's Figure 6: whole cycles, and under them their QRS."""
    times_ms, rows, unit = epochs.beats.times_ms, [], epochs.lead.unit
    for name, how in _METHODS.items():
        shifts = align(epochs.curves, max_shift=epochs.max_shift, **how).shifts
        moved = epochs.read(epochs.row, shifts, np.arange(len(times_ms)))
        spans = (slice(None), epochs.qrs_columns)
        rows.append([bundle_panel(name, times_ms[s], moved[:, s], "ms", unit) for s in spans])
    return [list(row) for row in zip(*rows[1:], strict=True)]


def _claim(statement: str, name: str, errors: Floats, aligned: bool, unit: str) -> Claim:
    own, rival = (errors[:, list(_METHODS).index(each)] for each in (name, _A4))
    return Claim(
        f"Paper: {statement} (column {name}).",
        aligned and clearly_lower(own, _CLEARLY_LESS * rival),
        f"It errs by {own.mean():.2f} {unit}, and least squares by {rival.mean():.2f}."
        + " It does not align the beats." * (not aligned),
    )


def run(small: bool, data: Path | None) -> Findings:
    record = read_record(examples.DEFAULT) if data is None else real_ecg.required(data, "100")
    with stage(0, 0, "Finding beats"):
        stop_s = _SMALL_S if small else _LONG_S
        epochs = real_ecg.cut_on_maxima(record, family=1, stop_s=stop_s).epochs
        figure = _on_the_record(epochs)
    count, draws = _SMALL_DRAWS if small else _DRAWS, []
    for number in range(count):
        with share(number, count), stage(0, 0):
            draws.append(_on_surrogate(epochs, number))
    shifts, averages = np.swapaxes(draws, 0, 1)
    aligned = dict(zip(_METHODS, aligns(shifts.mean(axis=0), shifts[:, 0].mean()), strict=True))
    claims = [
        _claim(statement, name, errors, bool(aligned[name]), unit)
        for statement, errors, unit in (
            ("A1 aligns heart cycles better than least squares", shifts, "ms"),
            ("its average shows the waves more truly", averages, "µV"),
        )
        for name in _JUDGED
    ]
    rows = [
        Row(label, errors.mean(axis=0).tolist())
        for label, errors in (("Shifts, ms", shifts), ("Average, µV", averages))
    ]
    notes = [
        f"{len(epochs.beats.kept)} beats of one shape of {record.name}, cut on their maxima; "
        f"K = {_BLOCK_SIZE} and λ = K^{_POWER:g}. The paper shows pictures of a hospital's "
        f"recording. Our figures are means of {count} simulated copies of these beats.",
        "The printed cost is the paper's, at its global minimum, or else (local) at the minimum "
        f"nearest to Woody's shifts. A1 has our robust cost, and A4 is least squares. A claim "
        f"needs {_CLEARLY_LESS:g} times A4's error, or less.",
        ALIGNED_NOTE,
    ]
    table = Table("SD of the error", "Of the", list(_METHODS), rows, 2)
    return Findings(notes, [table], claims, figure)
