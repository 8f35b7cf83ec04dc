"""Words that follow the signal: a breath has no QRS."""

import re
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
