"""A Python script that repeats an analysis."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from textwrap import indent
from typing import Any

from beatalign.core.align.presets import PRESETS, Entry
from beatalign.core.align.registry import METHOD_OPTIONS
from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import SELECTION_OPTIONS, make_settings
from beatalign.core.base.errors import InputError
from beatalign.core.io.reading_options import READING_OPTIONS

_WIDTH = 80


def _call(start: str, given: Sequence[str], named: Mapping[str, Any]) -> str:
    arguments = [*given, *(f"{name}={value!a}" for name, value in named.items())]
    line = f"{start}({', '.join(arguments)})"
    if len(line) <= _WIDTH:
        return line
    return "\n".join([f"{start}(", *(f"    {argument}," for argument in arguments), ")"])


def python_script(
    analysis: Analysis,
    source: str,
    reading: Mapping[str, Any],
    compared: Sequence[Entry] = (),
    weighted: bool = False,
) -> str:
    """It gives only the settings that differ from their defaults."""
    settings = analysis.settings.to_dict()
    usual = make_settings({"method": settings["method"]}).to_dict() | {"method": None}
    changed = {name: value for name, value in settings.items() if value != usual[name]}
    reading = {n: value for n, value in reading.items() if value != READING_OPTIONS[n].default}
    lines = [
        "from beatalign import core",
        "from beatalign.dashboard import plots",
        "",
        _call("record = core.read_record", [ascii(source)], reading),
        _call("analysis = core.analyse", ["record"], changed),
        "results = analysis.to_dict()",
        "variability = analysis.variability.to_dict()",
        "figure = plots.average(analysis)  # figure.show() opens it",
        "print(results, variability, sep='\\n')",
    ]
    beats = {name: value for name, value in changed.items() if name in SELECTION_OPTIONS}
    return "\n".join([*lines, *_comparisons(compared, beats | {"weighted": weighted})]) + "\n"


def _comparisons(entries: Sequence[Entry], settings: Mapping[str, Any]) -> list[str]:
    """One call for the methods at their defaults, and one for each value of a varied setting."""
    lines, varied = [], []
    if usual := [name for name, preset in PRESETS.items() if preset in entries]:
        given = ["record", ascii(",".join(usual))]
        call = _call("comparison = core.compare_methods", given, settings)
        lines += ["", call, "print(comparison.to_dict())"]
    for entry in (entry for entry in entries if entry not in PRESETS.values()):
        with suppress(InputError):  # a value that is refused has no numbers on the page either
            options = {name: METHOD_OPTIONS[name].check(value) for name, value in entry.options}
            given = ["record", ascii(entry.method)]
            call = _call("core.compare_methods", given, {**options, **settings})
            varied.append(indent(f"{call},", "    "))
    if varied:
        lines += ["", "varied = [", *varied, "]", "print(*varied, sep='\\n')"]
    return lines
