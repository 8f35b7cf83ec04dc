"""Brings together the files of one record, from an archive or a site."""

from collections.abc import Callable, Iterable
from pathlib import Path, PurePosixPath
from typing import TypeAlias, TypeVar

from beatalign.core.base.progress import share, stage
from beatalign.core.io.wfdb_annotations import ANNOTATORS, holds_beats
from beatalign.core.io.wfdb_header import read_header

Fetch: TypeAlias = Callable[[str], Path | None]
"""Puts the file of that name into the record's folder, or returns None if there is none."""
P = TypeVar("P", Path, PurePosixPath)

_EXTENSIONS = (
    *(".hea", ".edf", ".bdf", ".rec", ".acq", ".dcm", ".xml", ".scp", ".ecg"),
    *(".csv", ".tsv", ".ts", ".txt", ".xlsx", ".npy", ".npz", ".mat", ".zip"),
)
_NO_RECORDS = ("license", "readme", "sha256sums")


def gather_wfdb(header: Path, fetch: Fetch, annotators: Iterable[str] = ANNOTATORS) -> None:
    """Fetch what a header needs. What is missing is left for the reader to name."""
    names = read_header(header).files
    for done, name in enumerate(names):
        with share(done, len(names)):
            path = fetch(name)
            if path and name.endswith(".hea"):
                for inner in read_header(path).files:
                    fetch(inner)
    with stage(1, 1):
        for extension in annotators:
            marks = fetch(f"{header.stem}.{extension}")
            if marks and holds_beats(marks):
                break


def has_record_extension(path: Path | PurePosixPath) -> bool:
    if path.suffix.lower() == ".gz":
        path = PurePosixPath(path.stem)
        if path.suffix.lower() in (".hea", ".zip"):
            return False
    return path.suffix.lower() in _EXTENSIONS and path.stem.lower() not in _NO_RECORDS


def likely_records(files: Iterable[P]) -> list[P]:
    """By their names, the files that are records, and not parts of one. Headers come first."""
    known = sorted(filter(has_record_extension, files))
    headers = [path for path in known if path.suffix.lower() == ".hea"]
    stems = {path.with_suffix("") for path in headers}
    parts = (".hea", ".mat", ".ecg", ".rec")
    return headers + [
        p for p in known if p.suffix.lower() not in parts or p.with_suffix("") not in stems
    ]
