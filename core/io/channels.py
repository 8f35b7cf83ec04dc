"""From the channels that a reader finds to a record with one rate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from scipy.signal import resample_poly

from beatalign.core.base.arrays import Floats
from beatalign.core.base.errors import InputError, MissingInfoError
from beatalign.core.base.leads import ARBITRARY, MILLIVOLT, ecg_channels, millivolts_per
from beatalign.core.base.record import Record
from beatalign.core.io.likely_unit import likely_unit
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


def _notes_on(given: Given, leads: Sequence[Channel], first: Channel) -> list[str]:
    """What became of each choice that the file contradicts or has no use for."""
    fs, conflicts, notes = (leads[0] if leads else first).fs, [], []
    if given.fs and fs and abs(given.fs / fs - 1) > 1e-6:
        conflicts.append(("rate", f"{given.fs:g} Hz", f"{fs:g} Hz"))
    if given.unit:
        scale = millivolts_per(given.unit)
        if other := [c.unit for c in leads if c.unit and millivolts_per(c.unit) != scale]:
            conflicts.append(("unit", given.unit, other[0]))
        if not leads:
            notes.append("The given unit is ignored: it is for ECG leads, and the file has none.")
    for what, wanted, stated in conflicts:
        if given.overrule:
            notes.append(f"The file's {what} ({stated}) is overruled by the given one ({wanted}).")
        else:
            notes.append(
                f"The given {what} ({wanted}) is ignored, since the file has its own ({stated}). "
                "Use --overrule on if the file is wrong."
            )
    for flag in ("layout", "roles", "sheet"):
        if getattr(given, flag) != getattr(Given(), flag):
            notes.append(f"--{flag} is ignored: it does not apply to this kind of file.")
    return notes


def _overruled(channels: Sequence[Channel], leads: Sequence[int], given: Given) -> list[Channel]:
    """The leads in the given unit, and every rate scaled so that theirs is the given one."""
    stated, changed = channels[leads[0] if leads else 0].fs, list(channels)
    for row, channel in enumerate(channels):
        if given.fs and stated and channel.fs:
            changed[row] = replace(channel, fs=given.fs * (channel.fs / stated))
        if given.unit and row in leads:
            changed[row] = replace(changed[row], unit=given.unit)
    return changed


def as_given(record: Record, given: Given) -> Record:
    """A record that no reader made, with the user's choices applied as to a file."""
    if given == Given():
        return record
    parts = zip(record.leads, record.signals, record.units, strict=True)
    channels = [Channel(lead, values, record.fs, unit) for lead, values, unit in parts]
    made = assemble(record.name, channels, given, record.notes)
    return replace(record, signals=made.signals, fs=made.fs, units=made.units, notes=made.notes)


def assemble(
    name: str,
    channels: Sequence[Channel],
    given: Given,
    notes: Sequence[str] = (),
    why_no_rate: str = "",
) -> Record:
    """A record at the rate of its first ECG lead. The given unit is for ECG leads that lack one."""
    if not channels or not all(len(channel.values) for channel in channels):
        raise InputError(f"{name} holds no signal. Choose a file with samples in it.")
    names = tuple(channel.name for channel in channels)
    leads = ecg_channels(names, tuple(_standard_unit(c.unit or ARBITRARY) for c in channels))
    if given.overrule and given.unit and not leads:  # the wrong unit may be no voltage at all
        leads = ecg_channels(names, (ARBITRARY,) * len(names))
    notes = [*notes, *_notes_on(given, [channels[row] for row in leads], channels[0])]
    if given.overrule:
        channels = _overruled(channels, leads, given)
    units = [
        c.unit or (given.unit if row in leads else ARBITRARY) for row, c in enumerate(channels)
    ]
    main = channels[leads[0] if leads else 0]
    rate = main.fs or given.fs
    if rate is None or None in units:
        needs = ["fs"] * (rate is None) + ["unit"] * (None in units)
        likely = likely_unit(channels[units.index(None)].values, rate) if None in units else None
        preview = main.values[:_PREVIEW_SAMPLES].tolist()
        raise MissingInfoError(name, needs, preview, likely, "" if rate else why_no_rate)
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
