"""The Compare tab's settings, and the runs that they ask for."""

from dataclasses import replace

from beatalign.core.align.method import WEIGHTED, Method
from beatalign.core.align.presets import PRESETS, USUAL, Entry
from beatalign.core.align.registry import METHODS
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option
from beatalign.dashboard.server.workspace import Request

_MAX_VALUES = 6
_USUAL_VALUES = {"block_size": "3,10,30,150", "reference_weight": "0.1,2,20,200", "band": "2,8,32"}
MAP = "trigano-a1:map"
SWEEPS: dict[str, tuple[Method, Option]] = {
    f"{name}:{option.name}": (method, option)
    for name, method in METHODS.items()
    for option in method.options
    if option.name not in ("operator", "reference", "weighted", "follow_noise")
}
CHOSEN = Option(
    "methods",
    "Methods",
    str,
    ["trigano-a1", "whitened", "woody", "frechet-smooth", "elastic", "none"],
    "Each runs at its defaults, and all the averages are weighted alike.",
)
WEIGH = replace(
    WEIGHTED, name="weigh", help="Noisier beats count for less, in every method's average."
)
VARY = Option(
    "vary",
    "Vary a setting",
    str,
    "-",
    "Shows how the error follows a setting on this record.",
    choices=("-", MAP, *SWEEPS),
)
VALUES = Option(
    "values",
    "Over the values",
    str,
    None,
    f"Give up to {_MAX_VALUES} values, with commas between them.",
)
ACROSS = Option("across", "x", str, None, "The method whose shifts are on the horizontal axis.")
UP = Option("up", "y", str, None, "The method whose shifts are on the vertical axis.")
LESS = Option("less", "Difference from", str, None, "The average that the lower plot subtracts.")
ORDER = Option("order", "Order", str, None, "The column by which the table is sorted.")


def swept(request: Request) -> dict[str, Entry]:
    """One method at each of the varied setting's values, by value."""
    if request.get(VARY) not in SWEEPS:
        return {}
    method, option = SWEEPS[request.get(VARY)]
    typed = (request.get(VALUES) or "").replace(",", " ").replace(";", " ").split()
    if len(typed) > _MAX_VALUES:
        raise InputError(f"Give at most {_MAX_VALUES} values to vary a setting over.")
    usual = list(option.choices) or _USUAL_VALUES.get(option.name, "0,1,3,8").split(",")
    return {
        value: Entry(
            f"{method.label}, {short_name(option)} = {value[:12]}",
            method.name,
            ((option.name, value),),
        )
        for value in typed or usual
    }


def short_name(option: Option) -> str:
    name = option.label.split(",")[0]
    return name if len(name) == 1 else name.lower()


def entries(request: Request) -> list[Entry]:
    """The quick ones come first, so that the table begins to fill at once."""
    names = request.values.get(CHOSEN.name, ",".join(CHOSEN.default)).split(",")
    ticked = [PRESETS[name] for name in dict.fromkeys([*USUAL, *PRESETS]) if name in names]
    return [*ticked, *swept(request).values()]
