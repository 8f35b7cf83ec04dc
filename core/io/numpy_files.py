"""Arrays saved by NumPy. Nothing is unpickled, and no file stays mapped or open."""

import math
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io.archives import open_archive
from beatalign.core.io.limits import check_size, refusing
from beatalign.core.io.reading_options import Given
from beatalign.core.io.variables import Variables, flattened, from_variables


def _load(name: str, file: IO[bytes], size: int, held: int = 0) -> np.ndarray | None:
    """The array in a file of `size` bytes, on top of `held` values. None for one of objects."""
    first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return None
    if math.prod(shape) * dtype.itemsize > size - file.tell():
        raise InputError(f"{name} is cut short. Copy the whole file again.")
    check_size(name, 1, held + math.prod(shape))
    file.seek(0)
    return npy.read_array(file, allow_pickle=False)


def read_npy(path: Path, given: Given) -> Record:
    with path.open("rb") as file, refusing(f"{path.name} is damaged. Save it again."):
        values = _load(path.name, file, path.stat().st_size)
    if values is None:
        raise InputError(f"{path.name} holds objects. Save a plain array of numbers.")
    return from_variables(path, flattened("array", values), given)


def read_npz(path: Path, given: Given) -> Record:
    variables: Variables = {}
    with open_archive(path) as archive, refusing(f"{path.name} is damaged. Save it again."):
        for member, entry in archive.members.items():
            held = sum(values.size for values in variables.values())
            with archive.open(entry) as file:
                values = _load(path.name, file, entry.file_size, held)
            if values is not None:
                variables |= flattened(member.stem.replace(".", "_"), values)
    return from_variables(path, variables, given)
