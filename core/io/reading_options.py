"""What a user may say about a file, where the file does not say it or says it wrongly."""

import re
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
        "Whether plain numbers are leads, cut curves in rows or in columns, or packets in rows.",
        choices=("auto", "leads", "rows", "columns", "packets"),
    ),
    "roles": Option(
        "roles",
        "Roles",
        str,
        None,
        "What columns are, by their numbers from 1: for example 1=skip,2=time,3=ecg,4=signal.",
    ),
    "sheet": Option(
        "sheet", "Sheet", str, None, "A workbook's sheet, by its name or its number from 1."
    ),
    "overrule": Option(
        "overrule",
        "Overrule the file",
        bool,
        False,
        "Use the given rate and unit even where the file states others.",
    ),
}
ROLES = ("ecg", "signal", "time", "channel", "skip")


@dataclass(frozen=True)
class Given:
    """A reader that has used `layout`, `roles` or `sheet` passes it on as its default."""

    fs: float | None = None
    unit: str | None = None
    layout: str = "auto"
    roles: str | None = None
    sheet: str | None = None
    overrule: bool = False

    @classmethod
    def checked(cls, **values: Any) -> "Given":
        found = {name: option.check(values.get(name)) for name, option in READING_OPTIONS.items()}
        unit = found["unit"]
        if unit is not None and not millivolts_per(unit):
            if unit.strip().lower() not in UNCALIBRATED:
                raise InputError(
                    f"unit must be mV, uV, V, or au if uncalibrated, not {unit[:20]!r}."
                )
            found["unit"] = ARBITRARY
        if found["overrule"] and found["fs"] is None and unit is None:
            raise InputError("--overrule needs a rate or a unit. Give --fs or --unit with it.")
        chosen_roles(found["roles"])
        return cls(**found)


def chosen_roles(text: str | None) -> dict[int, str]:
    """The roles in a text such as `2=time,3=ecg`, by the column's index from 0."""
    chosen = {}
    for item in filter(str.strip, (text or "").split(",")):
        number, _, role = (part.strip().lower() for part in item.partition("="))
        if not re.fullmatch(r"[1-9][0-9]{0,8}", number) or role not in ROLES:
            raise InputError(
                f"--roles takes a column's number and one of {', '.join(ROLES)}, "
                f"as in 1=time,2=ecg, not {item[:30]!r}."
            )
        chosen[int(number) - 1] = role
    for role in ("time", "channel"):
        if list(chosen.values()).count(role) > 1:
            raise InputError(f"Only one column can be the {role}. Give the others the role skip.")
    return chosen
