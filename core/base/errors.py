"""The exceptions that users meet."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

_READING_FLAG = re.compile(
    r"--(roles|layout|sheet|overrule)( on| \d+=skip|, as in 2=ecg| leads, rows or columns)?"
)


class InputError(ValueError):
    """A file, an array or a setting cannot be used. The text says why, and what to do.

    It is a `ValueError`. The command line prints its text, and exits with status 2.

    Examples
    --------
    >>> from beatalign import core
    >>> try:
    ...     core.Record([0.1, 0.2, 0.1], fs=0)
    ... except core.InputError as error:
    ...     print(error)
    The sampling rate must be a positive number of Hz, not 0.
    """


class SettingError(InputError):
    """A value that a setting cannot take. Its arguments are the name, the label and the fault."""

    def __str__(self) -> str:
        return f"{self.args[0]} {self.args[2]}"


def for_the_page(message: BaseException | str) -> str:
    """An error's or a note's text, with the page's controls in place of settings and flags."""
    if isinstance(message, SettingError):
        return f"“{message.args[1] or message.args[0]}” {message.args[2]}"
    return _READING_FLAG.sub("“How this file is read”", str(message))


class LayoutError(InputError):
    """A table was read, but cannot be used as it was understood. Other roles may cure that."""


class MissingInfoError(InputError):
    """A file lacks its sampling rate or its unit, and the user has to say.

    `needs` holds "fs", "unit" or both. `preview` is the start of the signal, as numbers. `likely`
    is the unit that the signal's size suggests, with the evidence, and `cause` says why the file's
    own times give no rate.
    """

    def __init__(
        self,
        name: str,
        needs: Sequence[str],
        preview: Sequence[float] = (),
        likely: tuple[str, str] | None = None,
        cause: str = "",
    ) -> None:
        self.name, self.needs, self.preview = name, tuple(needs), tuple(preview)
        self.likely, self.cause = likely, cause
        super().__init__(name, self.needs, self.preview, likely, cause)

    @property
    def lack(self) -> str:
        words = {"fs": "sampling rate", "unit": "unit"}
        lacking = " or ".join(words[need] for need in self.needs)
        return f"{self.name} does not state its {lacking}. {self.cause}".strip()

    def __str__(self) -> str:
        sentences = [self.lack]
        if "fs" in self.needs:
            sentences.append("Give the rate in Hz with --fs.")
        if self.likely:
            unit, evidence = self.likely
            sentences.append(
                f"{evidence} If that is right, add --unit {unit} "
                "(the units are mV, uV, V, and au for an uncalibrated signal)."
            )
        elif "unit" in self.needs:
            sentences.append("Give --unit mV, uV, V, or au if uncalibrated.")
        return " ".join(sentences)


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Turns a failure to write into a refusal that names the folder."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error.strerror}. Choose another.") from None
