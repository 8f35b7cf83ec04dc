"""The exceptions that users meet."""

from collections.abc import Sequence


class InputError(ValueError):
    """A refusal. Its text names the cause and the cure."""


class LayoutError(InputError):
    """A table was read, but cannot be used as it was understood. Other roles may cure that."""


class MissingInfoError(InputError):
    """A file lacks its sampling rate or its unit, and the user has to say.

    `needs` holds "fs", "unit" or both. `preview` is the start of the signal, as numbers.
    """

    def __init__(self, name: str, needs: Sequence[str], preview: Sequence[float] = ()) -> None:
        self.name, self.needs, self.preview = name, tuple(needs), tuple(preview)
        super().__init__(name, self.needs, self.preview)

    @property
    def lack(self) -> str:
        words = {"fs": "sampling rate", "unit": "unit"}
        return f"{self.name} does not state its {' or '.join(words[n] for n in self.needs)}."

    def __str__(self) -> str:
        cures = {
            "fs": "the rate in Hz with --fs",
            "unit": "--unit mV, uV, V, or au if uncalibrated",
        }
        return f"{self.lack} Give {', and '.join(cures[need] for need in self.needs)}."
