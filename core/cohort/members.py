"""Who is in a cohort: from a manifest, or from the diagnoses in PTB's headers."""

import csv
import io
import os
import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from beatalign.core.base.errors import InputError
from beatalign.core.io import examples
from beatalign.core.io.archives import open_archive
from beatalign.core.io.formats import is_zip
from beatalign.core.io.limits import MAX_HEADER_BYTES, refusing
from beatalign.core.io.physionet.location import is_remote
from beatalign.core.io.tables.cells import MISSING, bare
from beatalign.core.io.text import decode, read_text

_MAX_MANIFEST_BYTES = 16 * 2**20
_MANIFEST_SUFFIXES = (".csv", ".tsv", ".txt")
_OPENING_BYTES = 2000
_SEPARATORS = ",;\t| "
_COLUMNS = ("record", "label", "subject")
_NOT_STATED = set(MISSING) - {"none"}  # "none" can name a group
_COMMENT = re.compile(r"#(\s|$)")  # with its space, since #N/A and #7 are cells
_DIAGNOSES = {"healthy control": "control", "myocardial infarction": "infarction"}
_WALLS = {"ant": "anterior", "inf": "inferior"}


@dataclass(frozen=True)
class Member:
    """`record` is anything that `read_record` takes. Without a subject, it is its own."""

    record: str
    label: str
    subject: str | None = None
    name: str = ""

    @property
    def title(self) -> str:
        """The name, or else the last part of the record's path."""
        return self.name or Path(self.record).name


def _rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """The rows that hold something, each with the line on which it starts."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            if any("\n" in cell.strip() for cell in row):
                raise csv.Error
            cells = [bare(cell.strip()) for cell in row]
            if any(cells) and not _COMMENT.match(cells[0]):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {line} of {name} has a cell that does not end. Check its quotes."
        ) from None


def _heading(lines: list[str], name: str) -> tuple[int, str, list[str]]:
    """The heading's line number, its separator and its names. A title may stand above it."""
    for number, line in enumerate(lines[:50], 1):
        for separator in _SEPARATORS:
            cells = next(csv.reader([line[:10_000].replace("\0", "")], delimiter=separator), [])
            names = [
                bare(cell.lstrip("# ")).casefold() for cell in cells if cell or separator != " "
            ]
            if "record" in names and "label" in names:
                if twice := [column for column in _COLUMNS if names.count(column) > 1]:
                    raise InputError(f"Line {number} of {name} names {twice[0]} twice. Keep one.")
                return number, separator, names
    raise InputError(
        f"{name} has no heading that names the columns record and label. "
        "Make line 1 read: record,label,subject (the subject is optional)."
    )


def _located(record: str, folder: Path) -> str:
    if record.startswith(examples.PREFIX) or is_remote(record):
        return record
    path = folder / record.replace("\\", "/")
    # No file system resolves ".." inside an archive.
    return str(path) if folder.is_dir() else os.path.normpath(path)


def _subject(cell: str) -> str | None:
    """Tools that hold identifiers as floats write 7 as 7.0."""
    if cell.casefold() in (*MISSING, "unknown"):
        return None
    return cell.removesuffix(".0") if re.fullmatch(r"\d+\.0", cell) else cell


def _has_heading(opening: bytes) -> bool:
    lines = decode(opening).lower().split("\n")
    return any({"record", "label"} <= set(re.findall(r"\w+", line)) for line in lines)


def _archive_of(path: Path) -> Path | None:
    """The zip archive that the path names, or leads into."""
    file = next(filter(os.path.isfile, (path, *path.parents)), None)
    with refusing(f"{path.name} cannot be read. Check its permissions."):
        return file if file and is_zip(file) else None


def _manifests_in(path: Path) -> list[Path]:
    found = []
    damaged = f"{path.name} is damaged or has a password. Pack it again."
    with open_archive(path) as archive, refusing(damaged), zipfile.ZipFile(path) as packed:
        for member, entry in sorted(archive.members.items()):
            if member.suffix.lower() in _MANIFEST_SUFFIXES:
                with packed.open(entry) as file:
                    if _has_heading(file.read(_OPENING_BYTES)):
                        found.append(path / member)
    return found


def manifests_among(paths: Iterable[Path]) -> list[Path]:
    """Those that begin like a manifest, be they files or the members of an archive."""
    found = []
    packed: dict[Path, list[Path]] = {}
    for path in paths:
        if path.suffix.lower() not in _MANIFEST_SUFFIXES:
            continue
        if path.is_file():
            with path.open("rb") as file:
                if _has_heading(file.read(_OPENING_BYTES)):
                    found.append(path)
        elif archive := _archive_of(path):
            if archive not in packed:
                packed[archive] = _manifests_in(archive)
            if path in packed[archive]:
                found.append(path)
    return found


def _only_manifest(archive: Path) -> Path:
    found = _manifests_in(archive)
    if not found:
        raise InputError(
            f"{archive.name} holds no manifest. Add a CSV with the columns record and label."
        )
    if len(found) > 1:
        names = ", ".join(path.relative_to(archive).as_posix() for path in found[:5])
        raise InputError(
            f"{archive.name} holds several manifests. Name one, as in {archive.name}/NAME, "
            f"from: {names}."
        )
    return found[0]


def _packed_text(path: Path, archive: Path) -> str:
    member = PurePosixPath(path.relative_to(archive).as_posix())
    with open_archive(archive) as opened, tempfile.TemporaryDirectory() as scratch:
        file = opened.extract(member, Path(scratch))
        if file is None:
            raise InputError(f"{archive.name} holds no {member}. Check the name.")
        return read_text(file, _MAX_MANIFEST_BYTES)


def read_manifest(path: Path) -> list[Member]:
    """The rows of a table with the columns record, label and, optionally, subject.

    Records are relative to the manifest, and come back absolute so that any process finds them.
    `path` may also be a zip archive that holds one manifest, or `ARCHIVE.zip/MANIFEST`.
    """
    archive = _archive_of(path)
    if archive == path:
        path = _only_manifest(path)
    text = _packed_text(path, archive) if archive else read_text(path, _MAX_MANIFEST_BYTES)
    lines = text.split("\n")
    top, separator, names = _heading(lines, path.name)
    members, folder = [], path.absolute().parent
    for line, cells in _rows("\n" * top + "\n".join(lines[top:]), separator, path.name):
        if [cell.casefold() for cell in cells] == names:
            continue  # two manifests joined end to end
        if any(cells[len(names) :]):
            raise InputError(
                f"Line {line} of {path.name} has more cells than the heading. "
                f"Put quotes round a cell that holds {separator!r}."
            )
        row = dict(zip(names, cells, strict=False))
        record, label, subject = (row.get(column, "") for column in _COLUMNS)
        if not record or label.casefold() in _NOT_STATED:
            raise InputError(
                f"Line {line} of {path.name} has no {'label' if record else 'record'}. "
                "Fill it in, or delete the line."
            )
        members.append(Member(_located(record, folder), label, _subject(subject)))
    if not members:
        raise InputError(f"{path.name} lists no records. Add a row for each below line {top}.")
    return members


def _comment(header: Path, key: str) -> str:
    text = read_text(header, MAX_HEADER_BYTES)
    found = re.search(rf"^#[ \t]*{re.escape(key)}:(.*)", text, re.MULTILINE | re.IGNORECASE)
    return found[1].strip().casefold() if found else ""


def _patient(header: Path) -> str:
    """PTB keeps a folder for each patient. In any other folder the record stands for itself."""
    folder = header.absolute().parent.name
    return folder if re.fullmatch(r"patient\d+", folder, re.IGNORECASE) else header.stem


def header_diagnosis(header: Path) -> tuple[str, str] | None:
    """Label and subject from a PTB header: control, infarction, or its own words for another."""
    reason = _comment(header, "Reason for admission")
    if reason in (*MISSING, "unknown"):
        return None
    return _DIAGNOSES.get(reason, reason), _patient(header)


def header_localisation(header: Path) -> tuple[str, str] | None:
    """Anterior or inferior, and the subject. Antero-septal is anterior (Kurtek et al. 2013)."""
    wall = _WALLS.get(_comment(header, "Acute infarction (localization)")[:3])
    return (wall, _patient(header)) if wall else None
