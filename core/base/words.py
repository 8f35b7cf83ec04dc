"""Small pieces of wording: counts, shares, lists, and text that follows the kind of signal."""

import re
from collections.abc import Mapping, Sequence
from typing import SupportsInt


def reworded(text: str, noun: str) -> str:
    """Text about heartbeats, made to speak of another kind of cycle."""
    if noun == "beat":
        return text
    swaps = {
        "Signal-averaged ECG": f"Average {noun}",
        "ECG": "Signal",
        "QRS": "Centre",
        "RR": "interval",
        "beat": noun,
        "Beat": noun.capitalize(),
    }
    swapped = re.sub(rf"\b({'|'.join(swaps)})(?=s?\b)", lambda found: swaps[found[1]], text)
    return swapped.replace("interval", "Interval", 1) if text.startswith("RR ") else swapped


def percent(share: float) -> str:
    """Never rounded to nothing or to all, unless it is."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def counted(count: SupportsInt, noun: str) -> str:
    return f"{int(count):,} {noun}{'s' * (int(count) != 1)}"


def listed(names: Sequence[str], last_joint: str = "and") -> str:
    """As in "PR, QRS and QT"."""
    return f" {last_joint} ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def intervals_by_reason(reasons: Mapping[str, str]) -> dict[str, list[str]]:
    """From {"pr_ms": why, "qt_ms": why} to {why: ["PR", "QT"]}."""
    found: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        found.setdefault(reason, []).append(name.removesuffix("_ms").upper())
    return found


def in_columns(rows: Sequence[Sequence[str]], separator: str = "  ") -> list[str]:
    """A line for each row, with its cells padded to the width of their columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [separator.join(map(str.ljust, row, widths)) for row in rows]
