"""Finds out what a path names, and hands it to the reader for that format."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

from beatalign.core.base.errors import InputError, LayoutError, MissingInfoError
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.io import examples, wfdb_record
from beatalign.core.io.archives import Archive, gunzip, is_gzip, open_archive
from beatalign.core.io.channels import as_given
from beatalign.core.io.formats import is_zip, reader_for
from beatalign.core.io.objects import from_object
from beatalign.core.io.physionet.errors import TransferError
from beatalign.core.io.physionet.location import is_remote, parse_location
from beatalign.core.io.physionet.site import Site
from beatalign.core.io.reading_options import Given
from beatalign.core.io.record_files import gather_wfdb, likely_records
from beatalign.core.io.wfdb_annotations import ANNOTATORS, EXPORTED, annotated
from beatalign.core.io.wfdb_header import read_header


def read_record(
    path: Any,
    fs: float | None = None,
    unit: str | None = None,
    *,
    layout: str = "auto",
    roles: str | None = None,
    sheet: str | int | None = None,
    overrule: bool = False,
) -> Record:
    """Read a recording from a file, from PhysioNet, or from another library's object.

    Parameters
    ----------
    path : str, path, pandas.DataFrame, pandas.Series, numpy.ndarray, wfdb.Record or mne.io.Raw
        A file, whose format is told from its content; a WFDB record, with or without its
        extension; `ARCHIVE.zip/RECORD`; `example:NAME`; `physionet:DATABASE/VERSION/RECORD`; or
        a link to a record on PhysioNet. A DataFrame is read like a CSV file, and its index may
        hold the times. Of an MNE Raw, the ECG and respiration channels are read.
    fs : float, optional
        The sampling rate in Hz. It is used only where the source does not state one.
    unit : {"mV", "uV", "V", "au"}, optional
        The unit of the ECG leads, likewise. "au" stands for an uncalibrated signal.
    layout : {"auto", "leads", "rows", "columns", "packets"}, default "auto"
        Whether a block of plain numbers holds leads, cut curves in its rows or its columns, or
        packets of one signal in its rows.
    roles : str, optional
        What a table's columns are, by their numbers from 1, as in "1=skip,2=time,3=ecg,4=signal".
    sheet : str or int, optional
        A workbook's sheet, by its name or its number from 1.
    overrule : bool, default False
        Use `fs` and `unit` even where the source states others.

    Returns
    -------
    Record
        With its voltages in mV. Its `notes` say what was assumed.

    Raises
    ------
    InputError
        If the source cannot be read, or lacks a rate or a unit that was not given.

    Examples
    --------
    >>> import pandas as pd
    >>> from beatalign import core
    >>> record = core.read_record("example:mitdb-208")
    >>> core.read_record(pd.DataFrame({"II": record.signals[0]}), fs=360, unit="mV")
    <Record table: II at 360 Hz, 300 s>
    """
    given = Given.checked(
        fs=fs, unit=unit, layout=layout, roles=roles, sheet=sheet, overrule=overrule
    )
    if not isinstance(path, str | os.PathLike):
        return from_object(path, given)
    source = os.fspath(path)
    if source.startswith(examples.PREFIX):
        return as_given(examples.load(source.removeprefix(examples.PREFIX)), given)
    try:
        if is_remote(source):
            return _read_remote(source, given)
        return _read_path(Path(source), given)
    except OSError as error:
        raise InputError(
            f"{Path(source).name} cannot be read: {error.strerror or error}."
        ) from None


def _read_remote(source: str, given: Given) -> Record:
    site, location = Site(), parse_location(source)
    with stage(0, 0.9):
        file = site.record(location)
    with stage(0.9, 1):
        try:
            record = _read_path(file, given)
        except (MissingInfoError, LayoutError):  # the file parses, and the user has to say more
            raise
        except InputError as unreadable:
            try:
                if not site.renew():
                    raise
            except TransferError as error:
                raise InputError(f"{unreadable} It could not be fetched again: {error}") from None
            record = _read_path(site.record(location), given)
    return replace(record, notes=(*record.notes, *dict.fromkeys(site.notes)))


def _header_of(path: Path, stem: str) -> Path | None:
    return next(filter(Path.is_file, (path.parent / f"{stem}{e}" for e in (".hea", ".HEA"))), None)


def _read_path(path: Path, given: Given) -> Record:
    if path.is_file():
        return _read_archive(path, None, given) if is_zip(path) else _read_file(path, given)
    if header := _header_of(path, path.name) or _header_of(path, path.stem):
        return wfdb_record.read(header, given)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name one of the records in it.")
    if archive := next((parent for parent in path.parents if parent.is_file()), None):
        return _read_archive(archive, PurePosixPath(path.relative_to(archive).as_posix()), given)
    if lone := next(
        (p for p in path.parent.glob("*") if p.stem == path.name and p.is_file()), None
    ):
        return _read_path(lone, given)
    raise InputError(f"There is no record at {path}. Check the path.")


def _read_file(path: Path, given: Given) -> Record:
    if path.suffix.lower() == ".hea":
        return wfdb_record.read(path, given)
    header = _header_of(path, path.stem)
    if header and path.name.lower() in map(str.lower, read_header(header).files):
        return wfdb_record.read(header, given)
    if is_gzip(path):
        return _read_gzip(path, given)
    if reader := reader_for(path):
        record = reader(path, given)
        has_export = path.with_suffix(f".{EXPORTED}").is_file()
        return annotated(record, path, record.fs, [EXPORTED]) if has_export else record
    if header:
        named = [EXPORTED] if path.suffix == f".{EXPORTED}" else ANNOTATORS
        return wfdb_record.read(header, given, named)
    if path.suffix[1:].lower() in ANNOTATORS:
        raise InputError(
            f"{path.name} holds annotations and no signal. "
            f"Open it together with the header {path.stem}.hea and the signal file."
        )
    raise InputError(
        f"{path.name} is in no format that beatalign knows. If it is a WFDB signal file, it needs "
        f"its header, {path.stem}.hea: put that beside it, or upload the two together."
    )


def _read_gzip(path: Path, given: Given) -> Record:
    with tempfile.TemporaryDirectory() as scratch:
        with stage(0, 0.5):
            file = gunzip(path, Path(scratch))
        if is_gzip(file) or is_zip(file) or file.suffix.lower() in (".tar", ".tgz"):
            raise InputError(f"{path.name} holds another archive. Unpack it first.")
        if file.suffix.lower() == ".hea":
            raise InputError(f"{path.name} is part of a WFDB record. Unpack all its files first.")
        with stage(0.5, 1):
            return _read_file(file, given)


def _without_segments(
    archive: Archive, listed: list[PurePosixPath], scratch: Path
) -> list[PurePosixPath]:
    """Only the first record, if all the others are its segments."""
    first = (
        archive.extract(listed[0], scratch)
        if len(listed) > 1 and listed[0].suffix == ".hea"
        else None
    )
    return (
        listed[:1]
        if first and {m.name for m in listed[1:]} <= set(read_header(first).files)
        else listed
    )


def _read_archive(path: Path, wanted: PurePosixPath | None, given: Given) -> Record:
    with open_archive(path) as archive, tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        listed = likely_records(archive.members) or sorted(archive.members)
        if wanted is not None:
            listed = [member for member in listed if wanted in (member, member.with_suffix(""))]
        tops = _without_segments(archive, listed, folder)
        if not tops or (len(tops) > 1 and likely_records(tops)):
            names = ", ".join(str(member.with_suffix("")) for member in tops[:5])
            held = (
                f"several records. Name one, as in {path.name}/NAME, from: {names}"
                if tops
                else "no such record"
            )
            raise InputError(f"{path.name} holds {held}.")
        member = tops[0]
        with stage(0, 0.5):
            file = archive.extract(member, folder)
            assert file is not None
            if member.suffix.lower() == ".hea":
                gather_wfdb(file, lambda name: archive.extract(member.with_name(name), folder))
        if is_zip(file):
            raise InputError(f"{path.name} holds another archive. Unpack the outer one first.")
        with stage(0.5, 1):
            return _read_file(file, given)


def _inside(path: Path) -> list[Path]:
    """An archive's records, as paths below it; any other file as itself."""
    try:
        if path.suffix.lower() == ".zip":
            with open_archive(path) as archive:
                return [path / member for member in likely_records(archive.members)] or [path]
    except InputError:
        pass  # opening it will say what is wrong
    return [path]


def find_records(folder: Path) -> list[Path]:
    """The records in a folder and below it, going by their names. Links that lead out are not."""
    root = folder.resolve()
    files = (
        p
        for p in folder.rglob("*")
        if not any(part.startswith(".") for part in p.relative_to(folder).parts)
    )
    inside = (p for p in likely_records(files) if p.is_file() and p.resolve().is_relative_to(root))
    return [record for path in inside for record in _inside(path)]
