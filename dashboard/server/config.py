"""How the server is set up, from flags or from BEATALIGN_* environment variables."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from beatalign.core.base.errors import InputError
from beatalign.core.base.options import declared, setting


@dataclass(frozen=True)
class Config:
    data: str | None = setting("", None, "A folder of records to offer.")
    prefix: str = setting("", "/", "The path under which the page is served.")
    token: str | None = setting(
        "", None, "The access token; off loopback, a random one by default."
    )
    behind_proxy: bool = setting("", False, "A proxy checks who may enter.")
    max_upload_mb: float = setting("", 2048.0, "The limit for one upload.", low=0)
    keep_uploads_hours: float = setting("", 8.0, "When an upload is deleted.", low=0)
    cache_mb: float = setting(
        "", 200.0, "Memory for results. Large ones may fill ten times as much disk.", low=0
    )

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Config":
        """What is not given comes from the environment, and then from the defaults."""
        values: dict[str, Any] = {}
        for name, option in CONFIG_OPTIONS.items():
            spare = os.environ.get(f"BEATALIGN_{name.upper()}") or None
            values[name] = option.check(spare if given.get(name) is None else given[name])
        if not re.fullmatch(r"[\w/-]*", values["prefix"], re.ASCII):
            raise InputError("prefix must be a plain path, such as /ecg/.")
        parts = [part for part in values["prefix"].split("/") if part]
        values["prefix"] = "/".join(["", *parts, ""])
        return cls(**values)


CONFIG_OPTIONS = declared(Config)
