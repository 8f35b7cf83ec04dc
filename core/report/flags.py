"""The settings as the command line shows them: in groups, and spelled as flags."""

import re
from collections.abc import Iterable, Sequence

from beatalign.core.align.presets import PRESETS, USUAL
from beatalign.core.align.registry import METHOD, METHOD_OPTIONS
from beatalign.core.analysis.settings import (
    BOUNDARY_OPTIONS,
    SELECTION_OPTIONS,
    STRESS_OPTIONS,
    SaecgSettings,
    Settings,
)
from beatalign.core.base.options import Option, declared
from beatalign.core.io.reading_options import READING_OPTIONS

_METHODS = Option(
    "methods", "", str, None, f"Some of {', '.join(PRESETS)}. Default: {','.join(USUAL)}."
)
_BEATS = {
    "Reading the file": READING_OPTIONS.values(),
    "Choosing the beats": [
        o for name, o in SELECTION_OPTIONS.items() if name not in STRESS_OPTIONS
    ],
}
ANALYSE: dict[str, Iterable[Option]] = {
    **_BEATS,
    "Aligning": [METHOD, *METHOD_OPTIONS.values(), *declared(Settings).values()],
    "Stress test": STRESS_OPTIONS.values(),
    "Boundaries set by hand": BOUNDARY_OPTIONS.values(),
    "Late potentials": declared(SaecgSettings).values(),
}
COMPARE: dict[str, Iterable[Option]] = {
    "Options": [_METHODS],
    **_BEATS,
    "For the methods that have them": [o for n, o in METHOD_OPTIONS.items() if n != "operator"],
    "Stress test": STRESS_OPTIONS.values(),
}


def as_flags(message: str, names: Sequence[str]) -> str:
    """A refusal with the settings that it names spelled as flags. A file's own keys stay."""
    if message.startswith("In "):
        return message

    def spelled(found: re.Match[str]) -> str:
        name = found[0]
        before, after = message[: found.start()], message[found.end() :]
        named = "_" in name or before.endswith(("option ", "takes "))
        subject = not before and after.startswith((" must ", " cannot "))
        return "--" + name.replace("_", "-") if name in names and (named or subject) else name

    return re.sub(r"(?<![^ ])[a-z_]+(?=[ ,]|\.( |$))", spelled, message)
