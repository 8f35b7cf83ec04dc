"""A reviewer's corrections, which hold only for the record on which they were made."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from beatalign.core.analysis.settings import BOUNDARY_OPTIONS
from beatalign.core.base.record import Record

OF_BEATS = ("edits", "dropped", "restored", "reference_sample")
OF_AVERAGE = (*BOUNDARY_OPTIONS, "onset_ms", "offset_ms")
FINGERPRINT = "fingerprint"
"""Among settings, the name under which the corrections' record is given."""

_KINDS = "edits, dropped beats or boundaries"
ELSEWHERE = (
    f"The corrections in the settings file ({_KINDS}) belong to another record, and were not "
    "applied. Its other settings were."
)
UNKNOWN_OWNER = (
    f"The settings file does not say to which record its corrections ({_KINDS}) belong, so they "
    "may belong to another record."
)


def fingerprint(record: Record, salt: str = "") -> str:
    """A digest of the samples, which is the same wherever the file lies and however it is named."""
    digest = hashlib.sha256(os.fsencode(salt))
    for lead in record.signals:
        digest.update(np.ascontiguousarray(lead).data)
    return digest.hexdigest()[:16]


def fingerprints(record: Record) -> tuple[str, str]:
    """Those by which a settings file may name the record. Version 0.2 included the name."""
    return fingerprint(record), fingerprint(record, record.name)


@dataclass(frozen=True)
class Corrections:
    """Those of a settings file, and the fingerprint of their record if the file gives it."""

    values: Mapping[str, Any] = field(default_factory=dict)
    owner: str | None = None

    @classmethod
    def taken_from(cls, settings: dict[str, Any], owner: str | None) -> "Corrections":
        """Removes them from the settings."""
        values = {name: settings.pop(name, None) for name in (*OF_BEATS, *OF_AVERAGE)}
        made = {
            name: value for name, value in values.items() if value is not None and np.size(value)
        }
        return cls(made, owner)

    def applied(
        self, record: Record, settings: Mapping[str, Any], one_of_many: bool = False
    ) -> tuple[Record, dict[str, Any]]:
        """The settings for this record, and the record with a note if they may not be its own."""
        if not self.values or self.owner in fingerprints(record):
            return record, {**self.values, **settings}
        values = {} if self.owner or one_of_many else self.values
        unknown = f"{UNKNOWN_OWNER} They were {'applied' if values else 'not applied'}."
        note = ELSEWHERE if self.owner else unknown
        return replace(record, notes=(*record.notes, note)), {**values, **settings}
