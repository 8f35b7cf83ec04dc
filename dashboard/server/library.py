"""The records that a visitor may open, and the references by which links name them.

A reference is `example:NAME`, `data:PATH` below the data folder, `physionet:NAME`, or
`upload:BATCH/NUMBER`. An upload's file name stays out of its reference: it may be a patient's name.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from pathlib import Path

from beatalign.core.base.errors import InputError
from beatalign.core.io import examples
from beatalign.core.io.physionet import location
from beatalign.core.io.read import find_records
from beatalign.dashboard.server.uploads import Uploads

DATA, UPLOAD = "data:", "upload:"


@dataclass(frozen=True)
class Source:
    """What to hand to `read_record`, and a key that changes when the files do."""

    path: str
    key: Hashable


def _source(path: Path) -> Source:
    file = next(part for part in (path, *path.parents) if part.exists())  # itself, or its archive
    related = [other for other in file.parent.iterdir() if other.stem == file.stem]
    return Source(str(path), (str(path), *sorted(other.lstat().st_mtime_ns for other in related)))


def _shown(path: Path) -> str:
    return path.as_posix().removesuffix(".hea")


class Library:
    def __init__(self, data: Path | None, uploads: Uploads) -> None:
        if data is not None and not data.is_dir():
            raise InputError(f"--data must name a folder, and {data} is none.")
        self.data = data and data.resolve()
        self.uploads = uploads

    def choices(self, owner: str) -> dict[str, str]:
        """Every reference on offer, with its label."""
        found = {examples.PREFIX + name: item.label for name, item in examples.EXAMPLES.items()}
        batches = self.uploads.batches(owner)
        for age, batch in enumerate(batches):
            for number, path in enumerate(self.uploaded(owner, batch)):
                label = f"Upload {len(batches) - age}: {_shown(Path(path.name))}"
                found[f"{UPLOAD}{batch}/{number}"] = label
        if self.data:
            for path in find_records(self.data):
                relative = path.relative_to(self.data)
                found[DATA + relative.as_posix()] = _shown(relative)
        return found

    def uploaded(self, owner: str, batch: str) -> list[Path]:
        """A batch's records; failing any, its files, which are then judged by their content."""
        folder = self.uploads.folder(owner, batch)
        return find_records(folder) or sorted(folder.glob("*"), key=lambda p: -p.stat().st_size)

    def locate(self, owner: str, reference: str) -> Source:
        if reference.startswith((examples.PREFIX, location.PREFIX)):
            return Source(reference, (reference,))
        if reference.startswith(UPLOAD):
            batch, _, number = reference.removeprefix(UPLOAD).partition("/")
            for index, path in enumerate(self.uploaded(owner, batch)):
                if str(index) == number:
                    return _source(path)
            raise InputError(
                "That upload is not here: it came from another browser, or has been deleted. "
                "Upload the file again."
            )
        if reference.startswith(DATA) and (file := self.in_data(reference.removeprefix(DATA))):
            return _source(file)
        raise InputError("This server does not offer the record in that link. Choose another.")

    def in_data(self, relative: str) -> Path | None:
        """The file of that name below the data folder, or a member of an archive there."""
        if self.data is None or any(part.startswith(".") for part in Path(relative).parts):
            return None
        try:
            path = (self.data / relative).resolve()
            file = next(part for part in (path, *path.parents) if part.exists())
        except (OSError, ValueError, RuntimeError):
            return None
        return path if file.is_file() and file.is_relative_to(self.data) else None
