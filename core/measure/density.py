"""The plug-in estimate of the shifts' density (Trigano et al. 2011, eq. 7)."""

from dataclasses import dataclass

import numpy as np

from beatalign.core.base.arrays import Floats
from beatalign.core.base.threads import chunks

BANDWIDTH_RULES = ("scott", "silverman", "cross-validation")
_GRID_POINTS = 400
_CROSS_VALIDATION_BINS = 2048


@dataclass(frozen=True, eq=False)
class Density:
    grid: Floats
    values: Floats
    bandwidth: float


def choose_bandwidth(values: Floats, rule: str) -> float:
    """The Gaussian kernel's SD by Scott's or Silverman's rule, or by cross-validation."""
    spread = float(np.std(values, ddof=1))
    scott = spread * len(values) ** -0.2
    if rule == "scott":
        return scott
    if rule == "silverman":
        quartile_spread = float(np.ptp(np.quantile(values, [0.25, 0.75]))) / 1.34
        return 0.9 * min(spread, quartile_spread or spread) * len(values) ** -0.2
    return _cross_validate(values, scott * np.geomspace(0.1, 1.5, 40))


def _cross_validate(values: Floats, candidates: Floats) -> float:
    """The candidate with the least leave-one-out estimate of integrated squared error."""
    counts, edges = np.histogram(values, _CROSS_VALIDATION_BINS)
    pairs = np.correlate(counts, counts, "full")
    gaps = (np.arange(len(pairs)) - len(counts) + 1) * (edges[1] - edges[0])
    count, widths = len(values), candidates[:, None]
    square = _gaussian(gaps, widths * np.sqrt(2)) @ pairs / count**2
    others = _gaussian(gaps, widths) @ pairs - count * _gaussian(np.zeros(1), candidates)
    return float(candidates[np.argmin(square - 2 * others / (count * (count - 1)))])


def _gaussian(distance: Floats, width: Floats | float) -> Floats:
    return np.exp(-0.5 * (distance / width) ** 2) / (width * np.sqrt(2 * np.pi))


def kernel_density(
    values: Floats, rule: str = "scott", bandwidth: float | None = None
) -> Density | None:
    """The density with the given bandwidth, or else the rule's. None if the values are all one."""
    if len(values) < 2 or np.ptp(values) < 1e-9:
        return None
    width = bandwidth or choose_bandwidth(values, rule)
    low, high = values.min() - 3.5 * width, values.max() + 3.5 * width
    grid = np.linspace(low, high, int(np.clip(2 * (high - low) / width, _GRID_POINTS, 4000)))
    parts = chunks(len(values), 1024)
    sums = [_gaussian(grid - values[part, None], width).sum(axis=0) for part in parts]
    return Density(grid, np.sum(sums, axis=0) / len(values), width)
