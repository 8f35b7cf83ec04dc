"""What an experiment returns: our figures beside the paper's, and its claims put to the test."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from beatalign.core.lab.papers.figure import Layer, Panel

Figures = Sequence[float | None]


def _plain(figures: Iterable[float | None]) -> list[float | None]:
    """JSON has no infinity, so such a figure is left out."""
    return [None if figure is None or not isfinite(figure) else float(figure) for figure in figures]


@dataclass(frozen=True)
class Row:
    """A figure for each column. `published` is None where the paper has no such row."""

    label: str
    ours: Figures
    published: Figures | None = None

    def to_dict(self) -> dict[str, Any]:
        published = None if self.published is None else _plain(self.published)
        return {"label": self.label, "ours": _plain(self.ours), "published": published}


@dataclass(frozen=True)
class Table:
    """`heading` stands over the rows' labels. `decimals` is for print only."""

    title: str
    heading: str
    columns: Sequence[str]
    rows: Sequence[Row]
    decimals: int

    def to_dict(self) -> dict[str, Any]:
        rows = [row.to_dict() for row in self.rows]
        return vars(self) | {"columns": list(self.columns), "rows": rows}

    def panel(self, title: str, up: str, columns: Sequence[str] = ()) -> Panel:
        """Our figures as dots over the rows' labels, for these columns or for all."""
        places = np.arange(len(self.rows), dtype=float)
        figures = np.array([_plain(row.ours) for row in self.rows], dtype=float)
        layers = [
            Layer("marks", places + 0.05 * index, figures[:, list(self.columns).index(name)], name)
            for index, name in enumerate(columns or self.columns)
        ]
        return Panel(title, "", up, layers, [row.label for row in self.rows])


@dataclass(frozen=True)
class Claim:
    """A statement, and this run's verdict on it: None if the run cannot tell."""

    statement: str
    holds: bool | None
    evidence: str

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"holds": None if self.holds is None else bool(self.holds)}


@dataclass(frozen=True)
class Findings:
    """`notes` say what was run, and on what. `figure` holds rows of panels."""

    notes: Sequence[str]
    tables: Sequence[Table]
    claims: Sequence[Claim]
    figure: Sequence[Sequence[Panel]]

    def to_dict(self) -> dict[str, Any]:
        return {
            "notes": list(self.notes),
            "tables": [table.to_dict() for table in self.tables],
            "claims": [claim.to_dict() for claim in self.claims],
        }
