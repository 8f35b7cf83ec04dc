"""A recording in memory."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.cache import Value
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import ARBITRARY, MILLIVOLT, ecg_channels, lead_key, millivolts_per


@dataclass(frozen=True, eq=False)
class Annotations(Value):
    """What a record's annotation file marks, by sample index.

    The beats have WFDB codes, and each change of rhythm has a note such as "(AFIB".
    """

    samples: Indices
    symbols: tuple[str, ...]
    rhythms: tuple[tuple[int, str], ...] = ()

    @property
    def are_labelled(self) -> bool:
        """A QRS detector's file calls every beat N, which says nothing of what they are."""
        return bool(self.rhythms) or set(self.symbols) != {"N"}


@dataclass(frozen=True, eq=False, init=False)
class Record(Value):
    """Signals that share one sampling rate.

    Parameters
    ----------
    signals : array of shape (leads, samples)
        One lead may be given as a 1-D array. Gaps are NaN.
    fs : float
        The sampling rate in Hz.
    leads : sequence of str, optional
        One name for each signal, such as "II" or "V1". The names tell ECG leads from other signals.
    units : str or sequence of str, default "mV"
        One unit for each signal, or one for all. Voltages are converted to mV.
    name : str, default "record"
        How results and figures name the record.
    annotations, notes, curve_length, ecg_stop_s, doubtful, doubts, patient : optional
        What `read_record` has learnt from a file. To give your own R peaks, see `analyse`.

    Examples
    --------
    >>> import numpy as np
    >>> from beatalign import core
    >>> core.Record(np.zeros((2, 5000)), fs=500, leads=["I", "II"], units="µV", name="rest")
    <Record rest: I, II at 500 Hz, 10 s>
    """

    signals: Floats
    fs: float
    leads: tuple[str, ...]
    units: tuple[str, ...]
    name: str
    annotations: Annotations | None
    notes: tuple[str, ...]
    """What a user should know about how the file was read."""
    curve_length: int | None
    """For curves that came already cut, and lie end to end: the samples in each."""
    ecg_stop_s: float | None
    """Where the ECG ends, if a calibration pulse follows it."""
    doubtful: bool
    """Whether the file could well be read in another way, so that a user should look."""
    doubts: tuple[str, ...]
    """What the reader could not explain, as warnings. Any of them makes the record doubtful."""
    patient: str = field(repr=False)
    """Age, sex and diagnosis, as a WFDB header gives them. No result or export holds them."""

    def __init__(
        self,
        signals: ArrayLike,
        fs: float,
        leads: Sequence[str] | None = None,
        units: Sequence[str] | str = MILLIVOLT,
        *,
        name: str = "record",
        annotations: Annotations | None = None,
        notes: Sequence[str] = (),
        curve_length: int | None = None,
        ecg_stop_s: float | None = None,
        doubtful: bool = False,
        doubts: Sequence[str] = (),
        patient: str = "",
    ) -> None:
        values = _as_signals(signals)
        if not isinstance(fs, Real) or not 0 < fs < np.inf:
            raise InputError(f"The sampling rate must be a positive number of Hz, not {fs!r}.")
        names = _as_names(leads, values.shape)
        values, units = _in_millivolts(values, units)
        fields = {"signals": values, "fs": float(fs), "leads": names, "units": units}
        vars(self).update(fields, name=name, annotations=annotations, notes=tuple(notes))
        vars(self).update(curve_length=curve_length, ecg_stop_s=ecg_stop_s, patient=patient)
        vars(self).update(doubtful=doubtful or bool(doubts), doubts=tuple(doubts))

    def __repr__(self) -> str:
        leads = ", ".join(self.leads) if len(self.leads) < 4 else f"{len(self.leads)} signals"
        return f"<Record {self.name}: {leads} at {self.fs:g} Hz, {self.duration_s:.6g} s>"

    @property
    def duration_s(self) -> float:
        """The record's length in seconds."""
        return self.signals.shape[1] / self.fs

    @cached_property
    def ecg_indices(self) -> tuple[int, ...]:
        """The rows of `signals` that are ECG leads, judged by name and unit."""
        return ecg_channels(self.leads, self.units)

    def lead_index(self, lead: str | int) -> int:
        """The row of a lead given by its name, in any case and with any prefix, or by its row."""
        if lead in self.leads:
            return self.leads.index(lead)
        keys = [lead_key(name) for name in self.leads]
        if isinstance(lead, str) and lead_key(lead) in keys:
            return keys.index(lead_key(lead))
        if str(lead).isdecimal() and int(lead) < len(self.leads):
            return int(lead)
        raise InputError(f"{self.name} has no lead {lead}. Choose one of: {', '.join(self.leads)}.")

    def with_beats_at(self, marks: ArrayLike) -> "Record":
        """The record with these sample indices as its only annotations."""
        samples = _as_samples(marks, self.signals.shape[1])
        return replace(self, annotations=Annotations(samples, ("N",) * len(samples)))


def _as_samples(marks: ArrayLike, length: int) -> Indices:
    try:
        samples = np.sort(np.asarray(marks, dtype=float))
    except (TypeError, ValueError):
        raise InputError("marks must be a list of sample indices.") from None
    if samples.ndim != 1 or not len(samples):
        raise InputError(f"marks must be a 1-D list of sample indices, not shape {samples.shape}.")
    if (odd := samples[samples != np.rint(samples)]).size:
        raise InputError(
            f"marks must be whole sample indices, not {odd[0]:g}. If they are times in seconds, "
            "multiply them by the sampling rate and round them."
        )
    if (odd := samples[(samples < 0) | (samples >= length)]).size:
        raise InputError(f"marks must lie from sample 0 to {length - 1}, not at {odd[0]:.0f}.")
    if (odd := samples[1:][np.diff(samples) == 0]).size:
        raise InputError(f"marks name sample {odd[0]:.0f} twice. Give each R peak's index once.")
    return samples.astype(int)


def _as_signals(signals: ArrayLike) -> Floats:
    try:
        values = np.ascontiguousarray(np.atleast_2d(np.asarray(signals)))
        if values.dtype.kind == "c":
            raise TypeError
        if values.dtype != np.float32:  # very long records come as float32, to halve their memory
            values = values.astype(float, copy=False)
    except (TypeError, ValueError):
        raise InputError("Signals must be real numbers, in rows of equal length.") from None
    if values.ndim != 2 or values.size == 0:
        raise InputError(f"Signals must have the shape (leads, samples), not {values.shape}.")
    if any(np.isinf(row).any() for row in values):
        values = np.where(np.isinf(values), np.nan, values)
    return values


def _as_names(leads: Sequence[str] | None, shape: tuple[int, ...]) -> tuple[str, ...]:
    """One distinct name a signal: a blank one gets its number, and so does a repeated one."""
    if leads is None and shape[0] > shape[1]:
        raise InputError(f"Signals of shape {shape} have more leads than samples. Transpose them.")
    given = [""] * shape[0] if leads is None else [leads] if isinstance(leads, str) else leads
    if len(given) != shape[0]:
        raise InputError(
            f"Signals of shape {shape} need {shape[0]} lead names, not {len(given)}. "
            "Give one row and one name for each lead."
        )
    names: list[str] = []
    for number, lead in enumerate(given, 1):
        name = str(lead).strip() or f"signal {number}"
        while name in names:
            name = f"{name} ({number})"
        names.append(name)
    return tuple(names)


def _in_millivolts(values: Floats, units: Sequence[str] | str) -> tuple[Floats, tuple[str, ...]]:
    given = [units] * len(values) if isinstance(units, str) else list(units)
    if len(given) != len(values):
        raise InputError(f"{len(values)} signals need {len(values)} units, not {len(given)}.")
    scales = [millivolts_per(unit) for unit in given]
    if any(scale not in (None, 1.0) for scale in scales):
        values = values * np.array([[scale or 1.0] for scale in scales], dtype=values.dtype)
    return values, tuple(
        MILLIVOLT if scale else unit.strip() or ARBITRARY
        for scale, unit in zip(scales, given, strict=True)
    )
