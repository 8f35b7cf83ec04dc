"""Finds the signal among a MATLAB or NumPy file's variables, and what they state about it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import named_as_ecg, named_as_other
from beatalign.core.base.record import Record
from beatalign.core.io.channels import Channel, assemble
from beatalign.core.io.limits import check_size
from beatalign.core.io.matrix import from_matrix
from beatalign.core.io.reading_options import Given

Variables: TypeAlias = dict[str, np.ndarray]
"""Arrays of numbers or of text, under names such as `session.ecg.fs`."""

_RATES = (
    *("fs", "sfreq", "srate", "fsample", "fshz", "samplerate", "samplingrate"),
    *("samplefrequency", "samplingfrequency", "samplingfreq", "sr", "rate"),
)
_TIMES = ("t", "time", "times", "tm", "timestamps", "ticktimes")
_LEADS = ("leads", "labels", "label", "channels", "channelnames", "chnames", "signame", "titles")
_PER_SECOND = {"s": 1, "sec": 1, "seconds": 1, "ms": 1e3, "msec": 1e3, "milliseconds": 1e3}
_FEWEST_SAMPLES = 64  # a shorter array describes a signal, and is no rival to it


def flattened(name: str, value: Any) -> Variables:
    """The plain arrays in a struct, a cell or an array. A cell of texts is one array of text."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        fields = value.dtype.names
        if value.dtype.hasobject:
            value = [{field: item[field] for field in fields} for item in value.ravel()]
        else:
            value = {field: value[field] for field in fields}
    elif isinstance(value, np.ndarray) and value.dtype.hasobject:
        value = list(value.ravel())
    if isinstance(value, list):
        if all(isinstance(item, np.ndarray) and item.dtype.kind == "U" for item in value):
            return {name: np.array(["".join(item.ravel()) for item in value], dtype=str)}
        if len(value) == 1:
            return flattened(name, value[0])
        parts = {f"{name}({number})": item for number, item in enumerate(value, 1)}
    elif isinstance(value, dict):
        parts = {f"{name}.{field}".lstrip("."): item for field, item in value.items()}
    else:
        return {name: value} if isinstance(value, np.ndarray) else {}
    return {key: array for part in parts.items() for key, array in flattened(*part).items()}


def texts(values: np.ndarray | None) -> list[str]:
    if values is None or values.dtype.kind not in "US":
        return []
    items = values.ravel().tolist()
    return [(i.decode(errors="replace") if isinstance(i, bytes) else i).strip() for i in items]


def _struct(name: str) -> str:
    return name[: name.rfind(".") + 1]


def _field(name: str) -> str:
    return name.rpartition(".")[2]


def _key(name: str) -> str:
    return _field(name).lower().replace("_", "")


def _rises(values: np.ndarray) -> bool:
    return values.ndim == 1 and bool(np.all(values[1:] > values[:-1]))


def _signals(variables: Variables) -> Variables:
    """The arrays that may be signals. One that only rises holds times or positions."""
    arrays = {
        name: values.squeeze()
        for name, values in variables.items()
        if values.dtype.kind in "fiu"
        and values.size > 1
        and values.squeeze().ndim <= 2
        and _key(name).partition("(")[0] not in _TIMES
    }
    return {name: values for name, values in arrays.items() if not _rises(values)} or arrays


def _chosen(signals: Variables, variables: Variables) -> str:
    """The largest array, unless a name says that another of some size is the ECG."""
    largest = max(values.size for values in signals.values())

    def rank(name: str) -> tuple[bool, bool, int]:
        own = [_struct(name) + field for field in ("label", "title")]
        words = " ".join([name, *(text for key in own for text in texts(variables.get(key)))])
        sizeable = signals[name].size >= largest / 20
        is_ecg = "ecg" in words.lower() or "ekg" in words.lower()
        is_other = named_as_other(_field(name)) or named_as_other(words)
        return sizeable and not is_other, sizeable and is_ecg, signals[name].size

    return max(signals, key=rank)


def _described(chosen: str, signals: Variables, variables: Variables) -> Variables:
    """The variables that may describe the signal, by their bare names. The nearest one counts.

    A struct with a signal of its own describes that one: `resp.fs` is not the rate of `ecg.data`.
    """
    holders = {_struct(name) for name, values in signals.items() if values.size >= _FEWEST_SAMPLES}
    foreign = tuple(struct for struct in holders if not chosen.startswith(struct))

    def nearness(name: str) -> tuple[int, int]:
        above = name.split(".")[:-1]
        shared = sum(a == b for a, b in zip(above, chosen.split("."), strict=False))
        return shared, -len(above)

    def applies(name: str) -> bool:
        if chosen.startswith(_struct(name)):
            return True
        return not name.startswith(foreign) and not named_as_other(_struct(name))

    names = filter(applies, variables)
    found = {_key(name): variables[name] for name in sorted(names, key=nearness)}
    own = _key(chosen)
    for key, values in list(found.items()):  # fs_ecg or ecg_unit, beside ecg
        if key != own and (key.startswith(own) or key.endswith(own)):
            bare = key.removeprefix(own).removesuffix(own)
            if bare in (*_RATES, "unit", "units"):
                found["fs" if bare in _RATES else "unit"] = values
    return found


def _number(values: np.ndarray | None) -> float | None:
    """A positive number, which may be repeated for each channel."""
    if values is None or values.dtype.kind not in "fiu" or not values.size:
        return None
    first = float(values.flat[0])
    return first if 0 < first < np.inf and np.all(values == values.flat[0]) else None


def _first_texts(about: Variables, keys: Sequence[str]) -> list[str]:
    return next(filter(None, (texts(about.get(key)) for key in keys)), [])


def _stated_rate(about: Variables) -> float | None:
    for key in _RATES:
        if rate := _number(about.get(key)):
            return rate
    interval, unit = _number(about.get("isi")), "".join(texts(about.get("isiunits")))  # BIOPAC
    return _PER_SECOND[unit] / interval if interval and unit in _PER_SECOND else None


def _rate_of_times(about: Variables, shape: tuple[int, ...]) -> tuple[float, str] | None:
    """The rate that evenly spaced times give, and their unit. Steps of 1 may be a mere count."""
    for times in (about[key].ravel() for key in _TIMES if key in about):
        if times.dtype.kind not in "fiu" or len(times) != max(shape):
            continue
        step = (float(times[-1]) - float(times[0])) / (len(times) - 1)
        if step > 0 and step != 1 and np.allclose(np.diff(times), step, rtol=0.25, atol=0):
            for unit in ("s", "ms"):
                if 20 <= _PER_SECOND[unit] / step <= 20_000:
                    return round(_PER_SECOND[unit] / step, 4), unit
    return None


def _leads_beside(chosen: str, signals: Variables) -> list[str]:
    """The chosen vector and its equals, where each is a variable named as a lead."""
    alike = [
        name
        for name, values in signals.items()
        if _struct(name) == _struct(chosen)
        and values.shape == signals[chosen].shape
        and values.ndim == 1
        and named_as_ecg(_field(name))
    ]
    return alike if chosen in alike and len(alike) > 1 else []


def from_variables(path: Path, variables: Variables, given: Given) -> Record:
    signals = _signals(variables)
    if not signals:
        raise InputError(
            f"{path.name} holds no signal as a 1-D or 2-D array of real numbers. Save it as one."
        )
    chosen = _chosen(signals, variables)
    about, stacked = _described(chosen, signals, variables), _leads_beside(chosen, signals)
    values = np.array([signals[name] for name in stacked]) if stacked else signals[chosen]
    check_size(path.name, 1, values.size)
    leads = [_field(name) for name in stacked] or _first_texts(about, _LEADS)
    units = _first_texts(about, ("unit", "units"))
    if values.dtype.kind != "f" and {"gain", "scale", "adcgain"} & set(about):
        units = []  # the unit is that of the scaled values, and programs scale differently
    notes, used = [], stacked or [chosen]
    if any(name not in used and other.size >= _FEWEST_SAMPLES for name, other in signals.items()):
        notes.append(f"Of the file's several arrays, this was read: {', '.join(used)}.")
    fs = _stated_rate(about)
    if not (fs or given.fs) and (timed := _rate_of_times(about, values.shape)):
        fs = timed[0]
        notes.append(f"The rate comes from the file's times, taken to be in {timed[1]}.")
    record = _record(path.stem, values, given, fs, units, leads)
    return replace(record, notes=(*record.notes, *notes))


def _record(
    name: str, values: Any, given: Given, fs: float | None, units: list[str], leads: list[str]
) -> Record:
    if len(set(units)) > 1 and values.ndim == 2 and len(units) == min(values.shape):
        rows = values if len(values) == len(units) else values.T
        names = leads if len(leads) == len(rows) else [""] * len(rows)
        described = zip(names, rows, units, strict=True)
        return assemble(name, [Channel(n, row, fs, u or None) for n, row, u in described], given)
    unit = units[0] if len(set(units)) == 1 else None
    return from_matrix(name, values, given, fs, unit or None, leads)
