"""A setting declared once, from which controls, flags and checks are made."""

import inspect
import math
import textwrap
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, fields
from numbers import Real
from types import UnionType
from typing import Any, TypeVar, get_args, get_origin

import numpy as np

from beatalign.core.base.errors import InputError, SettingError

F = TypeVar("F", bound=Callable[..., Any])

_UNITS = {"ms": "ms", "s": "seconds", "hz": "Hz", "uv": "µV"}
_TRUTH = {"true": True, "1": True, "on": True, "false": False, "0": False, "off": False}


@dataclass(frozen=True)
class Option:
    """One setting. A default of None means that the value is worked out from the data."""

    name: str
    label: str
    kind: type
    default: Any
    help: str
    low: float = -math.inf
    high: float = math.inf
    choices: tuple[Any, ...] = ()
    slider: tuple[float, float, float] | None = None
    """Start, stop and step of the useful range, for a setting that is worth exploring."""

    def check(self, value: Any) -> Any:
        """The value as `kind`, read from text if need be, or a refusal that names what fits."""
        if value is None:
            return self.default
        try:
            converted = self._convert(value)
        except (TypeError, ValueError, KeyError, OverflowError):
            raise self._refusal(value) from None
        if self.choices and converted not in self.choices:
            raise self._refusal(value)
        return converted

    @property
    def values(self) -> str:
        """What it takes and its default, as a NumPy docstring gives a parameter's type."""
        kind = "sequence of int" if self.kind is tuple else self.kind.__name__
        if self.choices:
            kind = "{" + ", ".join(map(repr, self.choices)) + "}"
        elif unit := _UNITS.get(self.name.rpartition("_")[2]):
            kind += f", in {unit}"
        return f"{kind}, " + (
            "optional" if self.default in (None, ()) else f"default {self.default!r}"
        )

    @property
    def _is_time(self) -> bool:
        return self.name.endswith("_s")

    def _convert(self, value: Any) -> Any:
        if self.kind is bool:
            return _TRUTH[str(value).lower()]
        if self.kind is tuple:
            items = value.split(",") if isinstance(value, str) else value
            return tuple(sorted({self._number(item, int) for item in items if item != ""}))
        if self.kind is str:
            if not isinstance(value, str | int | np.integer):
                raise TypeError
            return str(value)
        return self._number(value, self.kind)

    def _number(self, value: Any, kind: type) -> Any:
        if isinstance(value, bool) or not isinstance(value, str | Real):
            raise TypeError
        number = _seconds(value) if self._is_time and isinstance(value, str) else float(value)
        if not (math.isfinite(number) and self.low <= number <= self.high):
            raise ValueError
        if kind(number) != number:
            raise ValueError
        return kind(number)

    def _refusal(self, value: Any) -> InputError:
        fault = f"must be {self._allowed()}, not {repr(value)[:60]}."
        return SettingError(self.name, self.label, fault)

    def _allowed(self) -> str:
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self._is_time:
            return "a number of seconds, or a time such as 2:00 or 1:30:00"
        nouns = {bool: "true or false", str: "text", int: "a whole number", float: "a number"}
        noun = nouns.get(self.kind, "a list of whole numbers")
        if math.isfinite(self.high):
            return f"{noun} from {self.low:g} to {self.high:g}"
        return f"{noun} of at least {self.low:g}" if math.isfinite(self.low) else noun


def _seconds(text: str) -> float:
    """From seconds, minutes:seconds or hours:minutes:seconds."""
    first, *rest = parts = [float(part) for part in text.split(":", 2)]
    if rest and (first < 0 or not all(0 <= part < 60 for part in rest)):
        raise ValueError
    return sum(part * 60**place for place, part in enumerate(reversed(parts)))


def documenting(options: Iterable[Option]) -> Callable[[F], F]:
    """Lists the options in a function's docstring, in place of the line `{options}`."""
    lines = []
    for option in options:
        lines.append(f"{option.name} : {option.values}")
        lines += textwrap.wrap(option.help, 92, initial_indent="    ", subsequent_indent="    ")

    def fill(function: F) -> F:
        function.__doc__ = (inspect.getdoc(function) or "").replace("{options}", "\n".join(lines))
        return function

    return fill


def setting(label: str, default: Any, help: str, **limits: Any) -> Any:
    """A dataclass field that also declares its option, of the kind that its annotation names."""
    return field(default=default, metadata={"label": label, "help": help, **limits})


def declared(cls: type) -> dict[str, Option]:
    """The options of a dataclass's `setting` fields, by name."""
    found = {}
    for item in filter(lambda item: item.metadata, fields(cls)):
        kind: Any = get_args(item.type)[0] if isinstance(item.type, UnionType) else item.type
        kind = get_origin(kind) or kind
        found[item.name] = Option(item.name, kind=kind, default=item.default, **item.metadata)
    return found
