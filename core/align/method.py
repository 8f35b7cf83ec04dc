"""What a method declares, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats, Indices, Mask, Spectra
from beatalign.core.base.errors import InputError
from beatalign.core.base.kernels import kernel
from beatalign.core.base.options import Option

SHIFT, SMOOTH, ELASTIC = "shift", "smooth", "elastic"
FAMILIES = {SHIFT: "Shift", SMOOTH: "Smooth warp", ELASTIC: "Elastic"}
"""The operator families, with their names on the page."""
FAMILY_OPERATORS = {SHIFT: "translation", SMOOTH: "diffeomorphic"}
"""The value of `operator` that puts a method of several families into each."""

_FLOAT_BITS = 53

OPERATOR = Option(
    "operator",
    "Operator",
    str,
    "translation",
    "Whether a beat slides as a whole, or is stretched by a smooth warp.",
    choices=tuple(FAMILY_OPERATORS.values()),
)
WEIGHTED = Option(
    "weighted",
    "Weight beats by noise",
    bool,
    False,
    "Noisier beats count for less in the average, in inverse proportion to their noise. It is on "
    "by default for Whitened only.",
)
"""An option of the average, which the registry gives to every method. No `estimate` sees it."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's answer, in samples."""

    shifts: Floats
    passes: int = 1
    converged: bool = True
    shift_errors: Floats | None = None
    blocks: Indices | None = None
    reference: int | None = None
    degree: int | None = None
    """Of the polynomial, for a method that fits one."""
    weighted: bool = False
    """Whether the average should weigh each beat by its inverse noise."""
    warps: Floats | None = None
    qrs_shifts: Floats | None = None
    """How far each beat was moved beforehand, where `shifts` count from its QRS."""
    beyond_limit: Mask | None = None
    """The beats that stopped at the largest shift, and lie further out. Filled in by `estimate`."""
    spectra: Spectra | None = None
    """The curves' own, if the method has made them. The search for outliers takes them over."""

    @classmethod
    def of_warps(cls, warps: Floats, passes: int, converged: bool = True) -> "Estimate":
        """A warping method's answer. The shifts that sum it up are filled in later."""
        return cls(np.zeros(len(warps)), passes, converged, warps=warps)


def steepness(curves: Floats) -> Floats:
    """Weights with which a warp is summed up as a shift: the aligned curves' squared slopes."""
    slopes = np.mean(np.gradient(curves, axis=1) ** 2, axis=0)
    return slopes / (slopes.sum() or 1)


def centred_within(values: Floats, limit: float) -> Floats:
    """The nearest values that have zero mean and stay within the limit, for each column."""
    values = values - values.mean(axis=0)
    furthest = float(np.abs(values).max())
    if furthest <= limit:
        return values
    columns = np.array(values.T, dtype=float, order="C", ndmin=2)
    offsets = [_centring_offset(column, float(limit), furthest) for column in columns]
    return np.clip(values - offsets, -limit, limit)


@kernel()
def _centring_offset(values: Floats, limit: float, furthest: float) -> float:
    """By bisection, since the sum of the clipped values falls as the offset grows."""
    offset, step = 0.0, furthest
    for _ in range(_FLOAT_BITS):
        total, step = 0.0, step / 2
        for k in range(len(values)):
            total += min(max(values[k] - offset, -limit), limit)
        offset += step if total > 0 else -step
    return offset


@dataclass(frozen=True)
class Method:
    """One way to align curves.

    `estimate(curves, max_shift, **options)` gets at least two finite curves as (beats, samples),
    or as (beats, leads, samples) if the method uses `all_leads`. A method that `fits_a_mean` finds
    its shifts by least squares against the mean, so a user's template can take that mean's place.
    """

    name: str
    label: str
    summary: str
    citation: str
    estimate: Callable[..., Estimate]
    options: tuple[Option, ...] = ()
    families: tuple[str, ...] = (SHIFT,)
    all_leads: bool = False
    fits_a_mean: bool = False

    def family(self, options: Mapping[str, Any]) -> str:
        """The operator family that these options put the method in."""
        by_operator = {operator: family for family, operator in FAMILY_OPERATORS.items()}
        return by_operator.get(options.get("operator", ""), self.families[0])

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's checked value, with defaults where none is given."""
        names = [option.name for option in self.options]
        for name in given:
            if name not in names:
                known = f"Its options are {', '.join(names)}." if names else "Leave it out."
                raise InputError(f"The method {self.name} has no option {name}. {known}")
        return {option.name: option.check(given.get(option.name)) for option in self.options}
