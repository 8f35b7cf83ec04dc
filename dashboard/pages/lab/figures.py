"""Estimates beside the truth."""

from dataclasses import replace

import numpy as np

from beatalign.core.lab.experiment import Lab
from beatalign.core.lab.trials import BLOCK_SIZES, DRAWS, LEVELS, REFERENCE_WEIGHTS
from beatalign.dashboard.parts import theme
from beatalign.dashboard.parts.beat_axes import sample_rows
from beatalign.dashboard.parts.block_map import ErrorMap, block_map
from beatalign.dashboard.parts.theme import Figure, Trace

_MAX_BLOCKS = 22  # traces; further blocks repeat the colours


def _truth(x: object, y: object, name: str = "true") -> Trace:
    return theme.line(np.asarray(x), np.asarray(y), name, theme.INK, 1.5, dash="dash")


def _colour(lab: Lab) -> str:
    return theme.method_colour(lab.entry.method)


def curves(lab: Lab) -> Figure:
    shape, rows = lab.simulation.shape, sample_rows(np.arange(lab.scenario.count), 1000)
    sides = (
        (lab.simulation.curves, theme.MUTED, "x"),
        (lab.trial.alignment.aligned, _colour(lab), "x2"),
    )
    traces = [
        theme.bundle(
            shape.times_ms,
            values[rows],
            rows,
            "curves",
            theme.faded(ink, 0.3),
            1,
            xaxis=axis,
            hoverinfo="skip",
        )
        for values, ink, axis in sides
    ]
    return theme.figure(
        traces,
        xaxis=theme.axis("before, ms", domain=[0, 0.48]),
        xaxis2=theme.axis("after, ms", domain=[0.52, 1], anchor="y"),
        yaxis=theme.axis(shape.unit),
    )


def shape(lab: Lab) -> Figure:
    true = lab.simulation.shape
    traces = [
        theme.line(
            true.times_ms,
            lab.simulation.curves.mean(axis=0),
            "unaligned",
            theme.faded(theme.GREY, 0.7),
            3,
        ),
        theme.line(true.times_ms, lab.trial.alignment.mean, "estimated", _colour(lab)),
        _truth(true.times_ms, true.values),
    ]
    return theme.figure(
        traces, xaxis=theme.axis("ms"), yaxis=theme.axis(true.unit), **theme.LEGEND_ON_TOP
    )


def shifts(lab: Lab) -> Figure:
    trial, blocks = lab.trial, lab.trial.alignment.blocks
    true, found = lab.simulation.shifts * trial.ms, trial.alignment.shifts * trial.ms
    traces = [_truth(theme.padded(true), theme.padded(true), "equal")]
    if blocks is None:
        traces.append(theme.dots(true, found, "curves", theme.faded(_colour(lab), 0.7), 6))
    else:
        for number in np.unique(blocks % _MAX_BLOCKS).tolist():
            own, ink = blocks % _MAX_BLOCKS == number, theme.PALETTE[number % len(theme.PALETTE)]
            traces.append(
                theme.dots(true[own], found[own], f"block {number + 1}", theme.faded(ink, 0.8), 6)
            )
    remark = f"error {trial.error_ms:.3g} ms" + "; one colour a block" * (blocks is not None)
    return theme.figure(
        traces,
        xaxis=theme.axis("true shift, ms"),
        yaxis=theme.axis("estimated, ms"),
        annotations=[theme.caption(remark)],
        showlegend=False,
    )


def density(lab: Lab) -> Figure:
    found, ms = lab.trial.density, lab.trial.ms
    grid = np.linspace(-4, 4, 400) * lab.simulation.shift_sd
    true = lab.simulation.true_density(grid)
    if found is None or true is None:
        return theme.blank("With no jitter, or no alignment, there is no density.")
    traces = [
        theme.line(found.grid * ms, found.values / ms, "estimated", _colour(lab)),
        _truth(grid * ms, true / ms),
    ]
    return theme.figure(
        traces,
        xaxis=theme.axis("shift, ms"),
        yaxis=theme.axis(
            "density, per ms", range=[0, 1.2 * max(trace["y"].max() for trace in traces)]
        ),
        annotations=[theme.caption(f"MISE {lab.mise:.2g} per ms, over {DRAWS} seeds")],
        **theme.LEGEND_ON_TOP,
    )


def against_noise(lab: Lab) -> Figure:
    traces = [
        theme.line(
            LEVELS,
            lab.errors_by_level(entry),
            entry.label,
            theme.method_colour(entry.method),
            mode="lines+markers",
        )
        for entry in lab.contenders
    ]
    bound = replace(lab.simulation, scenario=replace(lab.scenario, level=1)).bound
    if bound is not None:
        traces.append(_truth(LEVELS, bound * lab.trial.ms * np.array(LEVELS), "Cramér-Rao"))
    return theme.figure(
        traces,
        xaxis=theme.axis("noise, % of the height", type="log", tickvals=LEVELS),
        yaxis=theme.axis("error, ms", **theme.LOG_AXIS),
        legend={
            "x": 0,
            "xanchor": "left",
            "font": {"size": 11},
            "bgcolor": "rgba(255,255,255,0.4)",
        },
    )


def blocks(lab: Lab) -> Figure:
    errors = ErrorMap(lab.errors_by_blocks, "ms", "the shifts' error")
    return block_map([errors], BLOCK_SIZES, REFERENCE_WEIGHTS, dict(lab.search))


def gains(lab: Lab) -> Figure:
    hertz, kept = lab.trial.gains()
    jitter_s = lab.simulation.shift_sd / lab.simulation.shape.fs
    theory = np.exp(-0.5 * (2 * np.pi * hertz * jitter_s) ** 2)
    traces = [
        theme.dots(hertz, 100 * kept, "measured", theme.PALETTE[0], 9),
        _truth(hertz, 100 * theory, "theory"),
    ]
    return theme.figure(
        traces,
        xaxis=theme.axis("Hz"),
        yaxis=theme.axis("amplitude kept, %", range=[0, 110]),
        **theme.LEGEND_ON_TOP,
    )


def falling(lab: Lab) -> Figure:
    counts, noise = lab.trial.noise_by_count()
    size = lab.scenario.level / 100 * lab.simulation.shape.height
    traces = [
        theme.line(counts, noise, "measured", theme.PALETTE[0], 3),
        _truth(counts, size / np.sqrt(counts), "1 / √N"),
    ]
    return theme.figure(
        traces,
        xaxis=theme.axis("beats averaged, N", **theme.LOG_AXIS),
        yaxis=theme.axis(f"noise, {lab.simulation.shape.unit}", **theme.LOG_AXIS),
        **theme.LEGEND_ON_TOP,
    )


def qt_against_rr(lab: Lab) -> Figure:
    scenario, colour = lab.scenario, theme.method_colour(lab.entry.method)
    traces = [
        theme.dots(scenario.rr_ms, lab.trial.qt_ms, "measured", theme.faded(colour, 0.6), 6),
        theme.line(scenario.rr_ms, scenario.qt_ms, "true", theme.INK, 1.5, dash="dash"),
    ]
    return theme.figure(
        traces, xaxis=theme.axis("RR, ms"), yaxis=theme.axis("QT, ms"), **theme.LEGEND_ON_TOP
    )
