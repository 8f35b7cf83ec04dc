"""MATLAB files of every version."""

import math
import os
import struct
import warnings
import zlib
from pathlib import Path

from beatalign.core.base.errors import InputError
from beatalign.core.base.record import Record
from beatalign.core.io import labchart, matlab_hdf5
from beatalign.core.io.limits import MAX_UNPACKED_BYTES, check_size, refusing
from beatalign.core.io.reading_options import Given
from beatalign.core.io.variables import Variables, flattened, from_variables

_HEADER_BYTES = 128
_VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_COMPRESSED = 15


def _unpacked_bytes(path: Path, order: str) -> int:
    """What the variables claim to take. A struct's size shows nowhere else before it is read."""
    total = 0
    with path.open("rb") as file:
        file.seek(_HEADER_BYTES)
        while len(tag := file.read(8)) == 8:
            kind, size = struct.unpack(f"{order}II", tag)
            start = file.read(min(size, 4096))
            file.seek(size - len(start), os.SEEK_CUR)
            if kind == _COMPRESSED:
                _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(start, 8))
            total += size
    return total


def _load(path: Path, header: bytes) -> Variables:
    from scipy.io import loadmat, whosmat

    order = {b"IM": "<", b"MI": ">"}.get(header[-2:]) if header.startswith(b"MATLAB") else None
    if order and _unpacked_bytes(path, order) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path.name} unpacks to more than the limit of {MAX_UNPACKED_BYTES // 2**30} GB. "
            "Save only the signal."
        )
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        shapes = {name: shape for name, shape, kind in whosmat(file) if kind != "sparse"}
        check_size(path.name, 1, sum(map(math.prod, shapes.values())))
        loaded = loadmat(file, variable_names=list(shapes))
    variables: Variables = {}
    for name in shapes:
        if name in loaded and not name.startswith("__"):
            variables |= flattened(name, loaded[name])
    return variables


def read(path: Path, given: Given) -> Record:
    with path.open("rb") as file:
        header = file.read(_HEADER_BYTES)
    with refusing(f"{path.name} is a damaged MATLAB file. Save or copy it again."):
        if header.endswith(_VERSION_7_3) or header.startswith(b"MATLAB 7.3"):
            variables = matlab_hdf5.load(path)
        else:
            variables = _load(path, header)
    if labchart.is_export(variables):
        return labchart.read(path, variables, given)
    return from_variables(path, labchart.with_blocks_as_structs(variables), given)
