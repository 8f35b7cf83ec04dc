"""PhysioZoo's text, whose YAML header has an indented `name:` and `unit:` for each channel."""

from beatalign.core.io.tables.outline import Outline
from beatalign.core.io.tables.preamble import is_signal_name, key_and_value


def describe(outline: Outline) -> Outline:
    """Only a name that is known as a signal's is taken."""
    indented = (key_and_value(line) for line in outline.above if line[:1] in " -")
    pairs = [pair for pair in indented if len(pair) == 2]
    names = [value for key, value in pairs if key.lower() == "name"]
    units = [value for key, value in pairs if key.lower() in ("unit", "units")]
    known = [name if is_signal_name(name) else "" for name in names]
    return outline.with_channels(known if len(known) == len(units) else [], units)
