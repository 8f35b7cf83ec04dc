"""Arrays saved by NumPy or MATLAB. Nothing in them is ever unpickled."""

import math
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io.limits import check_size, refusing
from beatalign.core.io.matrix import from_matrix
from beatalign.core.io.reading_options import Given

_RATES = ("fs", "sfreq", "srate", "rate", "samplerate", "sampling_rate", "samplingrate")
_NOT_SIGNALS = ("t", "time", "times", "tm")


def read_npy(path: Path, given: Given) -> Record:
    with refusing(f"{path.name} is cut short, or holds objects. Save a plain array of numbers."):
        values = np.load(path, mmap_mode="r", allow_pickle=False)
    return _from_variables(path, {"array": values}, given)


def read_mat(path: Path, given: Given) -> Record:
    damaged = f"{path.name} is damaged or a MATLAB 7.3 file. Save it again with -v7."
    with refusing(damaged), warnings.catch_warnings(action="ignore"):
        listed = [
            entry
            for entry in whosmat(path, appendmat=False)
            if entry[2] not in ("struct", "sparse")
        ]
        check_size(path.name, 1, sum(math.prod(shape) for _, shape, _ in listed))
        names = [name for name, _, _ in listed]
        variables = loadmat(path, appendmat=False, variable_names=names, squeeze_me=True)
    return _from_variables(
        path, {name.lower(): np.asarray(variables[name]) for name in names}, given
    )


def _texts(variables: Mapping[str, Any], *names: str) -> list[str]:
    found = next((variables[name] for name in names if name in variables), np.array([]))
    return [str(item).strip() for item in found.ravel()] if found.dtype.kind in "UO" else []


def _from_variables(path: Path, variables: Mapping[str, Any], given: Given) -> Record:
    """The largest array is the signal. Variables such as fs, unit and leads describe it."""
    numbers = {name: value for name, value in variables.items() if value.dtype.kind in "fiu"}
    signals = [value for name, value in numbers.items() if name not in _NOT_SIGNALS]
    values = max(signals, key=np.size, default=np.empty(0)).squeeze()
    if values.ndim not in (1, 2) or values.size < 2:
        raise InputError(
            f"{path.name} holds no 1-D or 2-D array of real numbers. Save the signal as one."
        )
    check_size(path.name, 1, values.size)
    rates = [float(numbers[name].item()) for name in _RATES if np.size(numbers.get(name, ())) == 1]
    units = set(_texts(variables, "unit", "units"))
    leads = _texts(variables, "leads", "labels", "channels")
    unit = units.pop() if len(units) == 1 else None
    return from_matrix(path.stem, values, given, rates[0] if rates else None, unit, leads)
