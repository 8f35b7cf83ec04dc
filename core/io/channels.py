"""From the channels that a reader finds to a record with one rate."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError, MissingInfoError
from beatalign.core.base.leads import ARBITRARY, MILLIVOLT, ecg_channels, millivolts_per
from beatalign.core.base.record import Record
from beatalign.core.io.limits import check_size, storage_type
from beatalign.core.io.reading_options import UNCALIBRATED, Given

_PREVIEW_SAMPLES = 2500


@dataclass(frozen=True, eq=False)
class Channel:
    """One signal as its file has it. What the file does not state is None."""

    name: str
    values: Floats
    fs: float | None
    unit: str | None


def _standard_unit(unit: str) -> str:
    if millivolts_per(unit):
        return MILLIVOLT
    return ARBITRARY if unit.strip().lower() in UNCALIBRATED else unit


def assemble(
    name: str, channels: Sequence[Channel], given: Given, notes: Sequence[str] = ()
) -> Record:
    """A record at the rate of its first ECG lead. The given unit is for ECG leads that lack one."""
    if not channels or not all(len(channel.values) for channel in channels):
        raise InputError(f"{name} holds no signal. Choose a file with samples in it.")
    names = tuple(channel.name for channel in channels)
    leads = ecg_channels(names, tuple(_standard_unit(c.unit or ARBITRARY) for c in channels))
    units = [
        c.unit or (given.unit if row in leads else ARBITRARY) for row, c in enumerate(channels)
    ]
    main = channels[leads[0] if leads else 0]
    rate = main.fs or given.fs
    if rate is None or None in units:
        needs = ["fs"] * (rate is None) + ["unit"] * (None in units)
        raise MissingInfoError(name, needs, main.values[:_PREVIEW_SAMPLES].tolist())
    length = len(main.values)
    check_size(name, len(channels), length)
    signals: Floats = np.empty((len(channels), length), dtype=storage_type(len(channels), length))
    for row, channel in enumerate(channels):
        signals[row] = _at_rate(channel.values, (channel.fs or rate) / rate, length)
        signals[row] *= millivolts_per(str(units[row])) or 1
    standard = [_standard_unit(str(unit)) for unit in units]
    return Record(signals, rate, names, standard, name=name, notes=notes)


def _at_rate(values: Floats, speed: float, length: int) -> Floats:
    """Resample a signal that has `speed` samples for each of the record's."""
    if speed == 1 and len(values) == length:
        return values
    if speed > 1 and len(values) > 1:
        ratio = Fraction(speed).limit_denominator(1000)
        values = resample_poly(
            values.astype(float), ratio.denominator, ratio.numerator, padtype="edge"
        )
        speed /= float(ratio)
    positions = np.arange(length) * speed
    resampled = np.interp(positions, np.arange(len(values)), values)
    return np.where(positions < len(values), resampled, np.nan)
