"""What a user may say about a file, for where the file does not say it."""

from dataclasses import dataclass
from typing import Any

from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import ARBITRARY, millivolts_per
from beatalign.core.base.options import Option

UNCALIBRATED = ("au", "a.u.", "a.u", "arbitrary", "counts", "adu", "raw", "none")
READING_OPTIONS = {
    "fs": Option("fs", "Rate, Hz", float, None, "For a file that does not state it.", 1e-3, 1e6),
    "unit": Option(
        "unit", "Unit", str, None, "mV, uV, V, or au if uncalibrated; for a file that does not say."
    ),
    "layout": Option(
        "layout",
        "Table holds",
        str,
        "auto",
        "Whether a table of plain numbers holds leads, or cut curves in its rows or its columns.",
        choices=("auto", "leads", "rows", "columns"),
    ),
}


@dataclass(frozen=True)
class Given:
    fs: float | None = None
    unit: str | None = None
    layout: str = "auto"

    @classmethod
    def checked(cls, **values: Any) -> "Given":
        fs, unit, layout = (
            option.check(values.get(name)) for name, option in READING_OPTIONS.items()
        )
        if unit is not None and not millivolts_per(unit):
            if unit.strip().lower() not in UNCALIBRATED:
                raise InputError(
                    f"unit must be mV, uV, V, or au if uncalibrated, not {unit[:20]!r}."
                )
            unit = ARBITRARY
        return cls(fs, unit, layout)
