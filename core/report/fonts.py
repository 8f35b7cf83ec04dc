"""Fonts for names in any script, from those that this computer has."""

from functools import cache

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

_BUILT_IN = "DejaVu Sans"
"""It comes with matplotlib, and has Latin, Greek, Cyrillic, Arabic and Hebrew."""


@cache
def _family_with(letter: str) -> str | None:
    fonts = font_manager.fontManager.ttflist
    for font in sorted(
        fonts, key=lambda font: (font.name != _BUILT_IN, font.style != "normal", font.name)
    ):
        try:
            face = FT2Font(font.fname)
        except (OSError, RuntimeError):  # listed once, and since removed or damaged
            continue
        # A font of last resort has one sign for each script, and no letters.
        if (
            face.scalable
            and "last resort" not in font.name.lower()
            and face.get_char_index(ord(letter))
        ):
            return font.name
    return None


def families_for(text: str) -> list[str]:
    needed = (_family_with(letter) for letter in sorted(set(text)) if not letter.isascii())
    return list(dict.fromkeys([_BUILT_IN, *filter(None, needed)]))


def printable(text: str) -> str:
    """A letter that no font here has becomes its code, so that two names never look alike."""
    return "".join(c if c.isascii() or _family_with(c) else f"[U+{ord(c):04X}]" for c in text)
