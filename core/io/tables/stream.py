"""The rows of a table that follow one clock. Most tables are a single stream."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.io.tables.roles import Column


def unevenness(times: Floats) -> float:
    """The share of the steps that are far from the usual one."""
    steps = np.diff(times[np.isfinite(times)])
    usual = np.median(steps) if len(steps) else 0
    return float(np.mean(np.abs(steps - usual) > 0.45 * usual)) if usual > 0 else 1.0


def is_even(times: Floats) -> bool:
    return unevenness(times) < 0.05


@dataclass(frozen=True, eq=False)
class Stream:
    """All the table's columns, in their places. Those of other streams have the role "skip"."""

    columns: Sequence[Column]
    roles: Sequence[str]
    notes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.columns[0].values)

    def having(self, *roles: str) -> list[Column]:
        return [c for c, role in zip(self.columns, self.roles, strict=True) if role in roles]

    @property
    def clocks(self) -> list[int]:
        """The columns that tell the order of the rows, the best first."""
        return [
            index
            for wanted in ("time", "index", "counter")
            for index, role in enumerate(self.roles)
            if role == wanted
        ]

    def take(self, rows: Indices) -> "Stream":
        return replace(self, columns=[column.take(rows) for column in self.columns])

    def with_column(self, index: int, column: Column) -> "Stream":
        return replace(self, columns=[*self.columns[:index], column, *self.columns[index + 1 :]])

    def with_role(self, index: int, role: str) -> "Stream":
        return replace(self, roles=[*self.roles[:index], role, *self.roles[index + 1 :]])

    def without(self, indices: Sequence[int]) -> "Stream":
        roles = ["skip" if index in indices else role for index, role in enumerate(self.roles)]
        return replace(self, roles=roles)

    def without_index(self) -> "Stream":
        """For when rows are no longer samples one to one, and so their numbers show no losses."""
        return replace(self, roles=["skip" if role == "index" else role for role in self.roles])

    def noted(self, note: str) -> "Stream":
        return replace(self, notes=(*self.notes, note))
