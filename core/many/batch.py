"""One row of measures for each of many records."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor, as_completed
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from beatalign.core.analysis.corrections import Corrections
from beatalign.core.analysis.pipeline import analyse
from beatalign.core.analysis.settings import make_settings
from beatalign.core.base.errors import InputError
from beatalign.core.base.progress import report
from beatalign.core.base.spreadsheet import cell, plain
from beatalign.core.io import examples
from beatalign.core.io.physionet.location import is_remote
from beatalign.core.io.read import find_records, read_record
from beatalign.core.io.reading_options import Given
from beatalign.core.many.processes import WorkerLostError
from beatalign.core.many.results import COLUMNS as COLUMNS  # a released name
from beatalign.core.many.results import result_columns, result_row
from beatalign.core.many.table import Table, is_set_aside


@dataclass(frozen=True)
class Outcome:
    """The table's rows, those that hold an error, and those that an earlier run had made.

    `set_aside` is where the table of another release now lies, if there was one.
    """

    rows: int
    failed: int
    kept: int
    set_aside: Path | None


def measure(
    source: str,
    reading: Mapping[str, Any],
    settings: Mapping[str, Any],
    variability: bool,
    corrections: Corrections,
    one_of_many: bool,
    amplitudes: bool = False,
) -> dict[str, Any]:
    """A record's measures by column, or only its `error`."""
    try:
        record, own = corrections.applied(read_record(source, **reading), settings, one_of_many)
        return result_row(analyse(record, **own), variability, amplitudes)
    except InputError as error:
        return {"error": plain(str(error))}
    except Exception as error:  # a fault that one record brings out must not cost the others
        return {"error": f"Unexpected {type(error).__name__}: {str(error)[:500]}"}


def _absolute(path: Path) -> Path:
    """One spelling for a record. A linked file stays where it is, beside its other files."""
    header = path.parent / f"{path.name}.hea"
    named = header if os.path.isfile(header) and not os.path.isfile(path) else path  # noqa: PTH113
    return Path(os.path.realpath(named.parent)) / named.name


def list_sources(named: Iterable[str], table: Path) -> list[str]:
    """The records named and those in the folders named, once each, without the batch's tables."""
    sources = set()
    for name in named:
        if name.startswith(examples.PREFIX) or is_remote(name):
            sources.add(name)
        else:
            paths = find_records(Path(name)) if os.path.isdir(name) else [Path(name)]  # noqa: PTH112
            sources |= {str(_absolute(path)) for path in paths}
    for own in (_absolute(table), Path(os.path.realpath(table))):
        sources = {name for name in sources if name != str(own) and not is_set_aside(name, own)}
    if not sources:
        raise InputError("No records were found. Name records, or folders that hold some.")
    return sorted(sources)


def _key(source: str) -> str:
    """The `record` cell. A path that a cell would alter is escaped, so that no two share one."""
    plain = source.isprintable() and cell(source) == source
    return source if plain else quote(os.fsencode(source))


def _digest(
    reading: Mapping[str, Any], settings: Mapping[str, Any], corrections: Corrections
) -> str:
    """Of all that decides a row, besides the record. Bad settings are refused here."""
    whole = [vars(Given.checked(**reading)), make_settings(settings).to_dict()]
    whole += [vars(corrections)] if corrections.values else []
    return hashlib.sha256(json.dumps(whole, sort_keys=True).encode()).hexdigest()[:12]


def run_batch(
    named: Iterable[str],
    out: Path,
    pool: Executor,
    reading: Mapping[str, Any],
    settings: Mapping[str, Any],
    variability: bool = False,
    corrections: Corrections = Corrections(),  # noqa: B008  (frozen)
    amplitudes: bool = False,
) -> Outcome:
    """Measure the records that the table at `out` still lacks.

    Rows with an error are tried again, unless this run resumes an interrupted one.
    """
    target = Path(os.path.realpath(out))
    if target.parent == target:
        raise InputError(f"{out} is not a file. Give --out a name such as table.csv.")
    columns = result_columns(variability, amplitudes)
    table = Table(target, columns, _digest(reading, settings, corrections))
    sources = list_sources(named, out)
    with table.opened():
        done = {key for key, row in table.rows.items() if table.interrupted or not row["error"]}
        wanted = [source for source in sources if _key(source) not in done]
        how = (reading, settings, variability, corrections, len(sources) > 1, amplitudes)
        futures = {pool.submit(measure, source, *how): source for source in wanted}
        report(1 - len(wanted) / len(sources), "Measuring")
        for count, future in enumerate(as_completed(futures), len(sources) - len(wanted) + 1):
            try:
                row = future.result()
            except WorkerLostError as error:
                row = {"error": str(error)}
            table.add({"record": _key(futures[future]), **row})
            report(count / len(sources), f"{count:,} of {len(sources):,} records")
    failed = sum(bool(row["error"]) for row in table.rows.values())
    return Outcome(len(table.rows), failed, len(table.rows) - len(wanted), table.set_aside)
