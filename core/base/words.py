"""Words that follow the signal: a breath has no QRS."""

import re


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
