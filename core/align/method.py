"""What a method declares, and what it returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from beatalign.core.arrays import Floats, Indices
from beatalign.core.errors import InputError
from beatalign.core.options import Option

SHIFT = "shift"
FAMILIES = {SHIFT: "Shift"}
"""The operator families, with their names on the page."""
FAMILY_OPERATORS = {SHIFT: "translation"}
"""The value of `operator` that puts a method of several families into each."""

OPERATOR = Option(
    "operator",
    "Operator",
    str,
    "translation",
    "How a beat may move.",
    choices=tuple(FAMILY_OPERATORS.values()),
)


@dataclass(frozen=True, eq=False)
class Estimate:
    """A method's answer, in samples."""

    shifts: Floats
    passes: int = 1
    converged: bool = True
    shift_errors: Floats | None = None
    blocks: Indices | None = None
    reference: int | None = None
    weighted: bool = False
    """Whether the average should weigh each beat by its inverse noise."""


@dataclass(frozen=True)
class Method:
    """One way to align curves.

    `estimate(curves, max_shift, **options)` gets at least two finite curves as (beats, samples),
    or as (beats, leads, samples) if the method uses `all_leads`.
    """

    name: str
    label: str
    summary: str
    citation: str
    estimate: Callable[..., Estimate]
    options: tuple[Option, ...] = ()
    families: tuple[str, ...] = (SHIFT,)
    all_leads: bool = False

    def resolve(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Every option's checked value, with defaults where none is given."""
        names = [option.name for option in self.options]
        for name in given:
            if name not in names:
                known = f"Its options are {', '.join(names)}." if names else "Leave it out."
                raise InputError(f"The method {self.name} has no option {name}. {known}")
        return {option.name: option.check(given.get(option.name)) for option in self.options}
