"""The settings as the command line shows them: in groups, and spelled as flags."""

import re
from collections.abc import Iterable, Sequence

from beatalign.core.align.presets import PRESETS, USUAL
from beatalign.core.align.registry import DESCRIBED_OPTIONS
from beatalign.core.analysis.settings import GROUPS
from beatalign.core.base.options import Option
from beatalign.core.io.reading_options import READING_OPTIONS

_METHODS = Option(
    "methods", "", str, None, f"Some of {', '.join(PRESETS)}. Default: {','.join(USUAL)}."
)
ANALYSE: dict[str, Iterable[Option]] = {"Reading the file": READING_OPTIONS.values(), **GROUPS}
COMPARE: dict[str, Iterable[Option]] = {
    "Options": [_METHODS],
    **{name: ANALYSE[name] for name in ("Reading the file", "Choosing the beats", "Stress test")},
    "For the methods that have them": [o for o in DESCRIBED_OPTIONS if o.name != "operator"],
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
