"""The cohorts that a visitor may study: the simulated one, manifests, and folders to label.

A cohort's reference is `simulated`, `chosen` (any records on offer), `data:FOLDER`, `data:MANIFEST`
or `upload:BATCH`. Whatever a manifest says, only records that the library offers are opened.
"""

import json
import os
from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from beatalign.core.base.errors import InputError
from beatalign.core.cohort.members import Member, header_diagnosis, manifests_among, read_manifest
from beatalign.core.io import examples
from beatalign.core.io.physionet import location
from beatalign.core.io.read import find_records
from beatalign.core.simulate.cohort import LABELS
from beatalign.dashboard.server.library import DATA, UPLOAD, Library

SIMULATED, CHOSEN = "simulated", "chosen"
_MAX_LABEL = 40


@dataclass(frozen=True)
class Row:
    """A record and its label. One with no label takes no part; one with no reference cannot."""

    reference: str | None
    name: str
    label: str = ""
    subject: str = ""


def _readable_manifests(paths: Iterable[Path]) -> list[Path]:
    """One bad archive must not empty a list of choices. Choosing it says what is wrong."""
    by_folder: dict[Path, list[Path]] = {}
    for path in paths:
        by_folder.setdefault(path.parent, []).append(path)
    found = []
    for together in by_folder.values():
        with suppress(InputError):
            found += manifests_among(together)
    return found


def _labelled(reference: str, path: Path) -> Row:
    """With the label that a PTB header, or a gait file's name, gives."""
    found = None
    with suppress(InputError):
        found = header_diagnosis(path) if path.suffix == ".hea" else None
    if found and found[0] in ("control", "infarction"):
        return Row(reference, path.stem, *found)
    return Row(reference, path.stem, path.stem.rstrip("0123456789") if path.suffix == ".ts" else "")


@dataclass(frozen=True)
class Cohorts:
    library: Library
    owner: str

    def choices(self) -> dict[str, str]:
        found = {SIMULATED: "Simulated: 24 records", CHOSEN: "Records that I label"}
        batches = self.library.uploads.batches(self.owner)
        for age, batch in enumerate(batches):
            found[UPLOAD + batch] = f"Upload {len(batches) - age}: {self.name(UPLOAD + batch)}"
        if data := self.library.data:
            paths = find_records(data)
            manifests = [path.relative_to(data).as_posix() for path in _readable_manifests(paths)]
            folders = {path.relative_to(data).parts[0] for path in paths if path.parent != data}
            found |= {DATA + name: f"Manifest: {name}" for name in manifests}
            found |= {DATA + name: f"Folder: {name}" for name in sorted(folders)}
            found[DATA] = "Folder: all the data"
        return found

    @staticmethod
    def folder_of(record: str) -> str | None:
        """The cohort of all that came with a record: its upload, or its top folder in the data."""
        if not record.startswith((DATA, UPLOAD)):
            return None
        top, below, _ = record.partition("/")
        return top if below else DATA

    def name(self, reference: str) -> str:
        """After its manifest or folder; an upload, after the file that holds its manifest."""
        if not reference.startswith(UPLOAD):
            return Path(reference.removeprefix(DATA)).name or "data"
        batch = reference.removeprefix(UPLOAD)
        folder = self.library.uploads.folder(self.owner, batch)
        paths = self.library.uploaded(self.owner, batch)
        files = sorted({path.relative_to(folder).parts[0] for path in paths})
        if manifests := _readable_manifests(paths):
            parts = manifests[0].relative_to(folder).parts
            return parts[0] if len(manifests) == 1 else "/".join(parts)
        if len(files) > 1:
            return f"{files[0]} and {len(files) - 1:,} more"
        return files[0] if files else "empty"

    def _in_data(self, folder: str = "") -> dict[str, Path]:
        data = self.library.data
        paths = (
            [path for path in find_records(data) if path.is_relative_to(data / folder)]
            if data
            else []
        )
        return {DATA + path.relative_to(data or "").as_posix(): path for path in paths}

    def _in_batch(self, batch: str) -> dict[str, Path]:
        paths = self.library.uploaded(self.owner, batch)
        return {f"{UPLOAD}{batch}/{number}": path for number, path in enumerate(paths)}

    def _listed(self, reference: str) -> list[Row]:
        if reference == SIMULATED:
            return [
                Row(f"{examples.COHORT}{n}", f"simulated {n + 1}", label)
                for n, label in enumerate(LABELS)
            ]
        if reference == CHOSEN:
            return [Row(other, name) for other, name in self.library.choices(self.owner).items()]
        if reference.startswith(UPLOAD):
            records = self._in_batch(reference.removeprefix(UPLOAD))
            manifest = next(iter(manifests_among(records.values())), None)
        else:
            name = reference.removeprefix(DATA)
            manifest = self.library.in_data(name)
            manifest = manifest if manifest and manifests_among([manifest]) else None
            records = self._in_data("" if manifest else name)
        if manifest:
            loose = reference.startswith(UPLOAD) and manifest.is_file()
            return _from_manifest(manifest, records, by_name=loose)
        if not records:
            raise InputError("That cohort is not on this server. Choose or upload another.")
        manifests = _readable_manifests(records.values())
        return [_labelled(other, path) for other, path in records.items() if path not in manifests]

    def rows(self, reference: str, edits: str | None) -> list[Row]:
        """`edits` is the label table's JSON: a label and a subject for each changed reference."""
        try:
            changed = {
                key: {"label": label.strip()[:_MAX_LABEL], "subject": subject.strip()[:_MAX_LABEL]}
                for key, (label, subject) in json.loads(edits or "{}").items()
            }
        except (AttributeError, RecursionError, TypeError, ValueError):
            raise InputError(
                "The labels in this link are damaged. Choose the cohort again."
            ) from None
        return [replace(row, **changed.get(row.reference, {})) for row in self._listed(reference)]

    def members(self, rows: list[Row]) -> dict[Member, str]:
        """The rows that take part, each with its reference."""
        return {
            Member(
                self.library.locate(self.owner, row.reference).path,
                row.label,
                row.subject or None,
                row.name,
            ): row.reference
            for row in rows
            if row.reference and row.label
        }


def _from_manifest(manifest: Path, records: dict[str, Path], by_name: bool) -> list[Row]:
    """Loose uploads keep no folders, so there a record is known `by_name`, if that is unique."""

    def key(path: str | Path) -> str:
        return Path(path).name if by_name else os.path.normpath(path)

    known = {
        key(form): other for other, path in records.items() for form in (path.with_suffix(""), path)
    }
    for name, count in Counter(map(key, records.values())).items():
        if count > 1:
            known.pop(name, None)
            known.pop(Path(name).stem, None)
    rows = []
    for member in read_manifest(manifest):
        reference = known.get(key(member.record))
        if location.is_remote(member.record):
            reference = location.PREFIX + str(location.parse_location(member.record))
        elif member.record.startswith(examples.PREFIX):
            reference = member.record
        rows.append(Row(reference, member.title, member.label, member.subject or ""))
    return rows
