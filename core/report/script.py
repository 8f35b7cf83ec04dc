"""A Python script that repeats an analysis."""

from collections.abc import Mapping, Sequence
from typing import Any

from beatalign.core.analysis.result import Analysis
from beatalign.core.analysis.settings import SELECTION_OPTIONS, make_settings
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
    methods: Sequence[str] = (),
    weighted: bool = False,
) -> str:
    """It gives only the settings that differ from their defaults, and compares any `methods`."""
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
    if methods:
        beats = {name: value for name, value in changed.items() if name in SELECTION_OPTIONS}
        given = ["record", ascii(",".join(methods))]
        lines += [
            "",
            _call("comparison = core.compare_methods", given, beats | {"weighted": weighted}),
        ]
        lines += ["print(comparison.to_dict())"]
    return "\n".join(lines) + "\n"
