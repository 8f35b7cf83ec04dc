"""Figure 8 of Kurtek et al. (2013): finding cycles of two very different heights."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import find_peaks

from beatalign.core.base.arrays import Floats, Mask
from beatalign.core.beats.cycles import segment
from beatalign.core.lab.papers.figure import Layer, Panel
from beatalign.core.lab.papers.result import Claim, Findings, Row, Table

_SEED = 2013
_LENGTH, _WIDTH = 100, 14.0  # a cycle, and its bump's SD, in samples
_CYCLES, _SMALL_CYCLES = 20, 12
_TALL = 10.0  # times the template's height
_NEAR = 0.1  # of a cycle: a minimum this close to a bump's peak has found it
# The paper only draws its signal. Each cycle here lasts from one to so many template lengths.
_SPACINGS = {"Bumps that touch": 1.0, "Bumps with gaps": 1.5}
_ELASTIC, _L2 = "Elastic", "L²"


def _bumps(times: Floats, peaks: Floats, heights: Floats) -> Floats:
    return heights @ np.exp(-0.5 * ((times - peaks[:, None]) / _WIDTH) ** 2)


def _found(centres: Floats, peaks: Floats, tall: Mask) -> list[float]:
    """The shares in per cent of the low and the tall bumps that are found, and the false finds."""
    near = np.abs(centres[:, None] - peaks) <= _NEAR * _LENGTH
    hit = near.sum(axis=0) > 0
    return [100 * hit[~tall].mean(), 100 * hit[tall].mean(), float(np.sum(~near.any(axis=1)))]


def _one(label: str, count: int) -> tuple[dict[str, list[float]], list[Panel]]:
    rng = np.random.default_rng(_SEED)
    peaks = np.cumsum(rng.uniform(1, _SPACINGS[label], count) * _LENGTH)
    tall = rng.permutation(count) < count / 2
    times = np.arange(peaks[-1] + _LENGTH)
    signal = _bumps(times, peaks, np.where(tall, _TALL, 1))
    template = _bumps(np.arange(_LENGTH) - (_LENGTH - 1) / 2, np.zeros(1), np.ones(1))
    elastic = segment(signal, template)
    l2 = np.linalg.norm(sliding_window_view(signal, _LENGTH) - template, axis=1)
    l2_centres, l2_minima = np.arange(len(l2)) + (_LENGTH - 1) / 2, find_peaks(-l2)[0]
    stray = np.abs(l2_centres[l2_minima, None] - peaks).min(axis=1) > _NEAR * _LENGTH
    l2_minima = l2_minima[l2[l2_minima] < l2[l2_minima[stray]].min(initial=np.inf)]
    costs = {
        _ELASTIC: (elastic.centres, elastic.distances, elastic.minima),
        _L2: (l2_centres, l2, l2_minima),
    }
    panels = [Panel(label, "sample", "signal", [Layer("line", times, signal)])]
    for name, (centres, cost, minima) in costs.items():
        layers = [Layer("line", centres, cost), Layer("marks", centres[minima], cost[minima])]
        panels.append(Panel(f"{name} cost, and the cycles found", "sample", "cost", layers))
    return {name: _found(x[minima], peaks, tall) for name, (x, _, minima) in costs.items()}, panels


def run(small: bool) -> Findings:
    count = _SMALL_CYCLES if small else _CYCLES
    results = {label: _one(label, count) for label in _SPACINGS}
    rows = [
        Row(f"{label}: {name}", figures)
        for label, (scores, _) in results.items()
        for name, figures in scores.items()
    ]
    elastic, l2 = (np.array([own[n] for own, _ in results.values()]) for n in (_ELASTIC, _L2))
    finds_all = bool(np.all(elastic[:, :2] == 100) and not elastic[:, 2].any())
    claims = [
        Claim(
            "Paper: the elastic cost finds the cycles of both heights.",
            finds_all,
            f"At worst it finds {elastic[:, 0].min():.0f}% of the low bumps and "
            f"{elastic[:, 1].min():.0f}% of the tall, with {elastic[:, 2].sum():.0f} false finds.",
        ),
        *(
            Claim(
                f"Paper: the L² cost, unlike it, misses the tall cycles ({label.lower()}).",
                finds_all and tall < 50,
                f"It finds {tall:.0f}% of the tall bumps, and {low:.0f}% of the low.",
            )
            for label, (low, tall, _) in zip(results, l2, strict=True)
        ),
    ]
    notes = [
        f"{count} Gaussian bumps in random order, half of them {_TALL:g} times as tall as the "
        "template, which is one low bump. The paper only draws its signal, so the sizes are ours.",
        f"A bump is found if the cost has a minimum within {_NEAR:.0%} of a cycle of its peak. "
        "L² gets the best threshold there is: the highest that lets in no false minimum.",
    ]
    columns = ["Low bumps found, %", "Tall bumps found, %", "False finds"]
    table = Table("Cycles found", "Signal and cost", columns, rows, 0)
    return Findings(notes, [table], claims, [panels for _, panels in results.values()])
