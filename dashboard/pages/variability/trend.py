"""The running average as a map over time, with its measures under it."""

from typing import Any

import numpy as np

from beatalign.core.analysis.variability.trend import Trend
from beatalign.core.base.leads import MILLIVOLT
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.theme import Figure

_MAP_SHARE = 0.36
_MOST_ROWS = 300
_LEAST_RANGE = {
    "rate_bpm": 10,
    "pr_ms": 20,
    "qrs_ms": 20,
    "qt_ms": 30,
    "qtc_ms": 30,
    "st_level": 0.1,
}


def _clock_ticks(times_s: np.ndarray) -> dict[str, Any]:
    """Hours and minutes where seconds would run to thousands."""
    if np.ptp(times_s) < 1200:
        return theme.axis("time, s")
    step = next(
        s
        for s in (300, 900, 1800, 3600, 7200, 21600, 86400)
        if np.ptp(times_s) < 13 * s or s == 86400
    )
    ticks = np.arange(0, times_s[-1], step).astype(int)
    return theme.axis(
        "time, h:min", tickvals=ticks, ticktext=[f"{t // 3600}:{t // 60 % 60:02}" for t in ticks]
    )


def trend_map(trend: Trend, unit: str) -> Figure:
    rows = slice(None, None, len(trend.times_ms) // _MOST_ROWS + 1)
    reach = float(np.quantile(np.abs(trend.averages), 0.95))  # P and T, and not only the QRS
    heat = {
        "type": "heatmap",
        "name": "running average",
        "x": trend.times_s,
        "y": trend.times_ms[rows],
        "z": theme.compact(trend.averages[:, rows].T),
        "zmin": -reach,
        "zmax": reach,
        "colorscale": theme.DIVERGING,
        "colorbar": {
            **{"thickness": 10, "len": _MAP_SHARE, "y": 1, "yanchor": "top", "ypad": 0},
            "title": {"text": theme.literal(unit), "side": "right"},
        },
        "hovertemplate": "%{x:.0f} s, %{y:.0f} ms: %{z:.3f}<extra></extra>",
        "yaxis": "y7",
    }
    titles = {
        "st_level": f"ST, {unit}",
        "qtc_ms": "QTc (Fridericia), ms",
        "qt_ms": "QT, ms",
        "qrs_ms": "QRS, ms",
        "pr_ms": "PR, ms",
        "rate_bpm": "Rate, bpm",
    }
    traces, height = [heat], (1 - _MAP_SHARE) / len(titles)
    axes = {
        "yaxis7": theme.axis(
            "ms from the fiducial point", domain=[1 - _MAP_SHARE, 1], fixedrange=True
        )
    }
    remarks = []
    for index, (name, title) in enumerate(titles.items()):
        number, values = str(index + 1) if index else "", trend.measures[name]
        place: dict[str, Any] = {
            "yaxis": f"y{number}",
            "mode": "lines+markers",
            "marker": {"size": 3},
        }
        steady: dict[str, Any] = {"unselected": {"marker": {"opacity": 1}}}
        traces.append(
            theme.line(
                trend.times_s,
                values,
                theme.literal(title),
                theme.PALETTE[0],
                1.3,
                **place,
                **steady,
            )
        )
        low, high = theme.padded(values)
        least = _LEAST_RANGE[name] if name != "st_level" or unit == MILLIVOLT else 0
        more = max(least - (high - low), 0) / 2
        known = bool(np.isfinite(values).any())
        domain = [index * height, (index + 0.85) * height]
        axes[f"yaxis{number}"] = {
            "domain": domain,
            "range": [low - more, high + more],
            "fixedrange": True,
            "nticks": 4,
            "showticklabels": known,
        }
        text = title if known else f"{title}: not measured"
        remarks.append(
            theme.caption(text, 0.003, domain[1], yanchor="top", bgcolor="rgba(255,255,255,0.7)")
        )
    return theme.figure(
        traces,
        xaxis=_clock_ticks(trend.times_s),
        annotations=remarks,
        meta={"drag": ["start_s", "stop_s"]},
        dragmode="select",
        selectdirection="h",
        showlegend=False,
        **axes,
    )
