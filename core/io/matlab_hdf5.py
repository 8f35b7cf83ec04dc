"""The variables of a MATLAB 7.3 file, which is HDF5, through the extra `lab`."""

from pathlib import Path
from typing import Any

import numpy as np

from beatalign.core.base.errors import InputError
from beatalign.core.base.extras import missing_extra
from beatalign.core.io.limits import MAX_MEMBERS, check_size
from beatalign.core.io.variables import Variables, flattened

_MOST_DEPTH = 16


class _Loader:
    """Follows structs and cells, and counts what it reads."""

    def __init__(self, name: str, h5py: Any) -> None:
        self._name, self._h5py = name, h5py
        self._nodes = self._values = 0

    def value(self, node: Any, depth: int = 0) -> Any:
        self._nodes += 1
        if self._nodes > MAX_MEMBERS or depth > _MOST_DEPTH:
            raise InputError(f"{self._name} holds too many nested variables. Save only the signal.")
        if "MATLAB_sparse" in node.attrs or "MATLAB_object_decode" in node.attrs:
            return None
        if isinstance(node, self._h5py.Group):
            return self._struct(node, depth)
        if node.attrs.get("MATLAB_empty"):
            return np.array([""])
        return self._array(node, depth)

    def _struct(self, group: Any, depth: int) -> Any:
        names = [name for name in group if not name.startswith("#")]
        if not all(isinstance(group.get(n, getlink=True), self._h5py.HardLink) for n in names):
            raise self._leads_out()
        fields = {name: self.value(group[name], depth + 1) for name in names}
        # An array of structs stores each field as references, with no class of its own.
        if depth and names and all(self._is_field_list(group[name]) for name in names):
            rows = zip(*fields.values(), strict=True)
            return [dict(zip(names, row, strict=True)) for row in rows]
        return fields

    def _is_field_list(self, node: Any) -> bool:
        is_array = isinstance(node, self._h5py.Dataset)
        return is_array and node.dtype.kind == "O" and "MATLAB_class" not in node.attrs

    def _array(self, node: Any, depth: int) -> Any:
        if node.external or node.is_virtual:
            raise self._leads_out()
        self._values += node.size * max(node.dtype.itemsize // 8, 1)
        check_size(self._name, 1, self._values)
        values = np.asarray(node[()]).T  # MATLAB stores columns first
        if self._h5py.check_ref_dtype(node.dtype):
            return [self.value(node.file[reference], depth + 1) for reference in values.ravel()]
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            rows = np.atleast_2d(values).astype("<u2")
            return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
        return values

    def _leads_out(self) -> InputError:
        return InputError(f"{self._name} links to data elsewhere. Save the signal itself in it.")


def load(path: Path) -> Variables:
    try:
        import h5py
    except ImportError:
        raise missing_extra(f"{path.name} is a MATLAB 7.3 file, which", "lab") from None
    with path.open("rb") as raw, h5py.File(raw, "r") as file:
        return flattened("", _Loader(path.name, h5py).value(file))
