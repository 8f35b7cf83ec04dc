"""One curve for each lead of a record, on a grid that the whole cohort shares."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import butter, sosfiltfilt

from beatalign.core.align.srvf import Search, stretched
from beatalign.core.analysis.clinical.intervals import intervals_of
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.epochs.heartbeats import cut_heartbeats
from beatalign.core.analysis.preprocessing import Segment
from beatalign.core.analysis.settings import Selection
from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.cache import MemoryCache
from beatalign.core.base.errors import InputError
from beatalign.core.base.gaps import bridge_gaps
from beatalign.core.base.leads import lead_key
from beatalign.core.base.record import Record
from beatalign.core.base.resample import read_at
from beatalign.core.cohort.metrics import CENTRE_OF_MASS, ELASTIC, L2, karcher_mean, srvfs_of
from beatalign.core.measure.intervals import Intervals

INTERVALS = {"rr_ms": "RR", "pr_ms": "PR", "qrs_ms": "QRS", "qt_ms": "QT", "qtc_bazett_ms": "QTc"}
_STEP_MS = 5
_BEFORE_MS, _AFTER_MS = 280, 520
_LOW_PASS_HZ = 40  # the SRVF is a derivative, so hum and muscle noise would outweigh P and T
_SEGMENT_S = 60
_MIN_BEATS, _MAX_BEATS = 2, 30
_CURVE_POINTS = 200
# One heart's beats differ by a few samples. The penalty keeps the warps from following noise.
_WITHIN_RECORD = Search(cells=1, band=4, penalty=1.0, spacings=(0.15,))


@dataclass(frozen=True)
class Kind:
    """What a signature stands for, its time axis, and how far two may be warped, in samples."""

    name: str
    first: float
    last: float
    points: int
    time_unit: str
    band: float
    measures: tuple[str, ...] = (ELASTIC, L2)

    @property
    def times(self) -> Floats:
        return np.linspace(self.first, self.last, self.points)


BEATS = Kind(
    "heartbeats",
    -_BEFORE_MS,
    _AFTER_MS,
    (_BEFORE_MS + _AFTER_MS) // _STEP_MS + 1,
    "ms",
    band=100 / _STEP_MS,
)
CUT_CURVES = Kind("cut curves", 0, 100, _CURVE_POINTS, "%", np.inf)
SERIES = Kind("whole series", 0, 100, _CURVE_POINTS, "%", np.inf, (ELASTIC, L2, CENTRE_OF_MASS))


@dataclass(frozen=True, eq=False)
class Lead:
    name: str
    unit: str
    curve: Floats


@dataclass(frozen=True, eq=False)
class Signature:
    """A record's usable leads, by `lead_key`, and its `INTERVALS`, NaN where not measured."""

    kind: Kind
    leads: dict[str, Lead]
    intervals_ms: Floats

    def misfit(self, kind: Kind, leads: tuple[str, ...], units: tuple[str, ...]) -> str | None:
        """Why it cannot be compared with a cohort of these leads, if it cannot."""
        if self.kind != kind:
            return f"It holds {self.kind.name}, and the cohort holds {kind.name}."
        if lacking := [name for name in leads if lead_key(name) not in self.leads]:
            return f"It has no usable signal in {', '.join(lacking)}, which the cohort uses."
        for name, unit in zip(leads, units, strict=True):
            if (own := self.leads[lead_key(name)].unit) != unit:
                return f"Its lead {name} is in {own}, and the cohort's is in {unit}."
        return None

    def curves(self, leads: tuple[str, ...]) -> Floats:
        return np.array([self.leads[lead_key(name)].curve for name in leads])


def _spread(count: int) -> Indices:
    return np.linspace(0, count - 1, min(count, _MAX_BEATS)).round().astype(int)


def _mean_beat(epochs: Epochs, row: int) -> Floats | None:
    """The mean of the beats under their Karcher warps, with its PR segment at zero."""
    beats, fs = epochs.beats, epochs.record.fs
    starts = epochs.starts[epochs.complete(row)]
    if len(starts) < _MIN_BEATS or epochs.segment.is_flat(row):
        return None
    starts, signal = starts[_spread(len(starts))], bridge_gaps(epochs.leads[row].signal)
    if fs > 2 * _LOW_PASS_HZ:
        signal = sosfiltfilt(butter(4, _LOW_PASS_HZ, fs=fs, output="sos"), signal)
    # Beyond the record's own window the curve is held level, or a fast heart's next beat shows.
    grid = np.clip(beats.window.before + BEATS.times * fs / 1000, 0, beats.window.length - 1)
    _, warps = karcher_mean(srvfs_of(read_at(signal, starts, grid)), _WITHIN_RECORD)
    mean = read_at(signal, starts, np.interp(warps, np.arange(len(grid)), grid)).mean(axis=0)
    zero = read_at(signal, starts, np.arange(beats.window.length)[epochs.zero_span]).mean()
    return np.asarray(mean - zero, dtype=float)


def _heartbeats(record: Record) -> Epochs:
    stop_s = min(_SEGMENT_S, record.ecg_stop_s or _SEGMENT_S)
    epochs = cut_heartbeats(Segment.of(record, 0, stop_s, MemoryCache()), Selection())
    if len(epochs.beats.kept) < _MIN_BEATS:
        raise InputError(f"{record.name} has only one usable beat. Use a longer recording.")
    if epochs.heart.absent:
        raise InputError(f"{record.name} does not look like an ECG. Leave it out.")
    return epochs


def _mean_curve(curves: Floats) -> Floats | None:
    """Curves that came already cut are neither filtered nor levelled."""
    whole = curves[~np.isnan(curves).any(axis=1)]
    if not len(whole) or not np.ptp(whole):
        return None
    some = whole[_spread(len(whole))].astype(np.float64)
    even = np.array([stretched(row, _CURVE_POINTS) for row in some])
    if len(even) == 1:
        return even[0]
    _, warps = karcher_mean(srvfs_of(even), Search(cells=1, penalty=1.0, spacings=(0.15,)))
    return read_at(even, np.zeros(len(even)), warps).mean(axis=0)


def signature(record: Record) -> Signature:
    """Leads that are flat, or have too many gaps, are left out."""
    found = Intervals()
    if length := record.curve_length:
        kind = SERIES if length == record.signals.shape[1] else CUT_CURVES
        curves = dict(enumerate(_mean_curve(row.reshape(-1, length)) for row in record.signals))
    else:
        kind, epochs = BEATS, _heartbeats(record)
        curves = {row: _mean_beat(epochs, row) for row in record.ecg_indices}
        found = intervals_of(epochs).leading
    leads: dict[str, Lead] = {}
    for row, curve in curves.items():
        if curve is not None and np.isfinite(curve).all():
            name = record.leads[row]
            leads.setdefault(lead_key(name), Lead(name, record.units[row], curve))
    if not leads:
        raise InputError(f"Every lead of {record.name} is flat or has gaps. Check the recording.")
    return Signature(kind, leads, np.array([getattr(found, key) for key in INTERVALS], float))
