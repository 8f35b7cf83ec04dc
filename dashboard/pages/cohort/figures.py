"""A cohort under one measure and lead. A click on a record opens it in Analyse."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, subsample
from beatalign.core.cohort.members import Member
from beatalign.core.cohort.study import Placement, Study
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure, Trace

_MAX_MATRIX = 300
_MAX_CURVES = 25  # a group


def _colour(group: int) -> str:
    return theme.FAMILY_COLOURS[group % len(theme.FAMILY_COLOURS)]


@dataclass(frozen=True, eq=False)
class View:
    """A lead of None stands for the best three together."""

    study: Study
    references: Mapping[Member, str]
    measure: str
    lead: str | None
    placed: Placement | None

    @cached_property
    def _by_record(self) -> dict[str, str]:
        return {member.record: reference for member, reference in self.references.items()}

    def opening(self, member: Member) -> dict[str, str]:
        """The settings that open its record."""
        return {"tab": "analyse", "record": self._by_record[member.record]}

    def _openings(self, rows: Indices) -> dict[str, Any]:
        return {"settings": [self.opening(self.study.members[row]) for row in rows]}

    def _names(self, rows: Indices) -> list[str]:
        members = (self.study.members[row] for row in rows)
        return [theme.literal(f"{member.title}: {member.label}") for member in members]

    def _dots(self, points: Floats, new: Floats | None) -> list[Trace]:
        traces, hover = [], "%{text}<extra></extra>"
        for group, label in enumerate(self.study.labels):
            rows = np.flatnonzero(self.study.groups == group)
            marker = {"symbol": theme.FAMILY_SYMBOLS[group % len(theme.FAMILY_SYMBOLS)]}
            about = {
                "text": self._names(rows),
                "meta": self._openings(rows),
                "hovertemplate": hover,
            }
            ink = theme.faded(_colour(group), 0.75)
            traces.append(
                theme.dots(
                    points[rows, 0],
                    points[rows, 1],
                    theme.literal(label),
                    ink,
                    8,
                    marker=marker,
                    **about,
                )
            )
        if new is not None and self.placed:
            name = theme.literal(f"placed: {self.placed.name}")
            traces.append(
                theme.dots(new[:1], new[1:2], name, theme.HIGHLIGHT, 17, marker={"symbol": "star"})
            )
        return traces

    def map(self) -> Figure:
        new = self.placed.position(self.measure, self.lead) if self.placed else None
        return theme.figure(
            self._dots(self.study.map(self.measure, self.lead), new),
            xaxis=theme.axis("first MDS coordinate"),
            yaxis=theme.axis("second MDS coordinate", scaleanchor="x"),
            **theme.LEGEND_ON_TOP,
        )

    def to_means(self) -> Figure:
        """With more than two groups, the first two."""
        points = self.study.to_means(self.measure, self.lead)[:, :2]
        new = self.placed.to_means(self.measure, self.lead)[:2] if self.placed else None
        reach = theme.padded(points, *[] if new is None else [new])
        equal = theme.line(reach, reach, "equal", theme.GREY, 1, hoverinfo="skip", showlegend=False)
        across, up = (
            theme.axis(f"to the {label} mean", range=reach) for label in self.study.labels[:2]
        )
        return theme.figure(
            [equal, *self._dots(points, new)], xaxis=across, yaxis=up, **theme.LEGEND_ON_TOP
        )

    def matrix(self) -> Figure:
        study = self.study
        rows = subsample(np.argsort(study.groups, kind="stable"), _MAX_MATRIX)
        distances = study.distances(self.measure, self.lead)[np.ix_(rows, rows)]
        low, high = np.quantile(distances[~np.eye(len(rows), dtype=bool)], [0.01, 0.97]).tolist()
        heat = {
            "type": "heatmap",
            "name": "distances",
            "z": theme.compact(distances),
            "zmin": low,
            "zmax": high,
            "colorscale": "Cividis",
            "colorbar": {"thickness": 10},
            "meta": self._openings(rows),
            "hovertemplate": "%{z:.3g}; click to open this row's record<extra></extra>",
        }
        groups = np.unique(study.groups[rows])
        ticks = {
            "tickvals": [
                float(np.flatnonzero(study.groups[rows] == group).mean()) for group in groups
            ],
            "ticktext": [theme.literal(study.labels[group]) for group in groups],
            "constrain": "domain",
            "showgrid": False,
        }
        return theme.figure(
            [heat],
            xaxis=ticks,
            yaxis=ticks | {"autorange": "reversed", "scaleanchor": "x", "tickangle": -90},
        )

    def means(self) -> Figure:
        study = self.study
        traces: list[Trace] = []
        lead = self.lead or study.best_leads(self.measure)[0]
        for group, label in enumerate(study.labels):
            rows = subsample(np.flatnonzero(study.groups == group), _MAX_CURVES)
            ink = theme.faded(_colour(group), 0.14)
            faint = theme.bundle(
                study.times, study.curves(lead)[rows], rows, "signatures", ink, 1, hoverinfo="skip"
            )
            traces.insert(0, faint)
            traces.append(
                theme.line(
                    study.times,
                    study.means(self.measure, lead)[group],
                    theme.literal(label),
                    _colour(group),
                )
            )
        if self.placed:
            traces.append(
                theme.line(
                    study.times,
                    self.placed.curve(lead),
                    theme.literal(f"placed: {self.placed.name}"),
                    theme.HIGHLIGHT,
                    1.5,
                )
            )
        unit = study.units[study.lead_index(lead)]
        return theme.figure(
            traces,
            xaxis=theme.axis(study.time_unit),
            yaxis=theme.axis(f"{lead}, {unit}"),
            **theme.LEGEND_ON_TOP,
        )
