"""Methods with their options, as they are compared."""

from dataclasses import dataclass
from typing import Any

from beatalign.core.align.method import FAMILY_OPERATORS
from beatalign.core.align.registry import METHODS


@dataclass(frozen=True)
class Entry:
    """A method with some options. They are checked when it runs, so a bad one fails alone."""

    label: str
    method: str
    options: tuple[tuple[str, Any], ...] = ()


def _presets() -> dict[str, Entry]:
    found = {}
    for name, method in METHODS.items():
        found[name] = Entry(method.label, name)
        for family in method.families[1:]:
            options = (("operator", FAMILY_OPERATORS[family]),)
            found[f"{name}-{family}"] = Entry(f"{method.label}, {family} warp", name, options)
    return found


PRESETS = _presets()
"""Every method at its defaults, once for each of its operator families."""
USUAL = ("none", "woody", "whitened", "trigano-a1", "frechet-smooth", "elastic")
"""Those that are compared unless others are chosen, the quickest first."""
