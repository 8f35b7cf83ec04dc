"""From the channels that a reader finds to a record with one rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from beatalign.core.arrays import Floats
from beatalign.core.errors import InputError, MissingInfoError
from beatalign.core.io.limits import check_size, storage_type
from beatalign.core.leads import ARBITRARY, MILLIVOLT, ecg_channels, millivolts_per
from beatalign.core.record import Record

_PREVIEW_SAMPLES = 2500
_UNCALIBRATED = ("au", "a.u.", "a.u", "arbitrary", "counts", "adu", "raw", "none")


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal as its file has it. What the file does not state is None."""

    name: str
    values: Floats
    fs: float | None
    unit: str | None


def check_unit(unit: str | None) -> str | None:
    """A unit given by the user: a voltage, or arbitrary units."""
    if unit is None or millivolts_per(unit):
        return unit
    if unit.strip().lower() in _UNCALIBRATED:
        return ARBITRARY
    raise InputError(f"unit must be mV, uV, V, or au for an uncalibrated signal, not {unit!r}.")


def _standard_unit(unit: str) -> str:
    if millivolts_per(unit):
        return MILLIVOLT
    return ARBITRARY if unit.strip().lower() in _UNCALIBRATED else unit


def assemble(
    name: str,
    channels: Sequence[Channel],
    fs: float | None = None,
    unit: str | None = None,
    notes: Sequence[str] = (),
) -> Record:
    """A record at the rate of its first ECG lead. `fs` and `unit` fill in what the file lacks."""
    if not channels or not any(len(channel.values) for channel in channels):
        raise InputError(f"{name} holds no signal. Choose a file with samples in it.")
    names = tuple(channel.name for channel in channels)
    units = tuple(_standard_unit(channel.unit or unit or ARBITRARY) for channel in channels)
    leads = [channels[row] for row in ecg_channels(names, units)]
    main = (leads or channels)[0]
    rate = main.fs or fs
    needs = ["fs"] * (rate is None) + ["unit"] * any(not (lead.unit or unit) for lead in leads)
    if needs or rate is None:
        raise MissingInfoError(name, needs, main.values[:_PREVIEW_SAMPLES].tolist())
    length = len(main.values)
    check_size(name, len(channels), length)
    signals: Floats = np.empty((len(channels), length), dtype=storage_type(len(channels), length))
    for row, channel in enumerate(channels):
        signals[row] = _at_rate(channel.values, (channel.fs or rate) / rate, length)
        signals[row] *= millivolts_per(channel.unit or unit or ARBITRARY) or 1
    return Record(signals, rate, names, units, name=name, notes=notes)


def _at_rate(values: Floats, speed: float, length: int) -> Floats:
    """Resample a signal that has `speed` samples for each of the record's."""
    if speed == 1 and len(values) == length:
        return values
    if len(values) == 0:
        return np.full(length, np.nan)
    if speed > 1 and len(values) > 1:
        ratio = Fraction(speed).limit_denominator(1000)
        values = resample_poly(values, ratio.denominator, ratio.numerator, padtype="edge")
        speed /= float(ratio)
    positions = np.arange(length) * speed
    resampled = np.interp(positions, np.arange(len(values)), values)
    return np.where(positions < len(values), resampled, np.nan)
