"""The command line, and the WSGI application `beatalign.app:server`."""

import inspect
import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.console import Console
from rich.progress import Progress

from beatalign import core
from beatalign.core.align.presets import PRESETS, USUAL
from beatalign.core.analysis.settings import COMPARE_OPTIONS, OPTIONS, SELECTION_OPTIONS, for_method
from beatalign.core.base.options import Option
from beatalign.core.base.progress import stage, watched
from beatalign.core.cohort.members import read_manifest
from beatalign.core.cohort.study import study
from beatalign.core.io.reading_options import READING_OPTIONS
from beatalign.core.lab.papers import registry as papers
from beatalign.core.many.batch import run_batch
from beatalign.core.many.pools import executor
from beatalign.core.report import cohort as cohort_report
from beatalign.core.report import comparison, exports, settings_file, summary, tables
from beatalign.core.report import variability as variability_report
from beatalign.dashboard.server.config import CONFIG_OPTIONS, Config

__all__ = ["main"]

_QUICK_S = 1.0
_INTERRUPTED = 130  # the shell's status for Ctrl+C

cli = typer.Typer(
    help=f"Line heartbeats up and average them. With no command, serve. {summary.NOTICE}",
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
RecordName = Annotated[
    str, typer.Argument(help="A path, physionet:mitdb/1.0.0/100 or example:mitdb-208.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]
WithVariability = Annotated[
    bool,
    typer.Option("--variability", help="Also sum up how RR, QT and PR vary from beat to beat."),
]
SettingsFile = Annotated[Path | None, typer.Option(help="Exported settings; flags win.")]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="A Dask scheduler, in place of this computer's cores."),
]


def _with_flags(options: Iterable[Option]) -> Callable[[Any], Any]:
    """Give a command one flag for each option, in place of its `**flags`."""

    def flag(option: Option) -> inspect.Parameter:
        kinds = {bool: "on|off", str: "TEXT", tuple: "N,N,..."}
        kind = "|".join(map(str, option.choices)) or kinds.get(option.kind, "NUMBER")
        default = "" if option.default in (None, ()) else f" Default: {option.default}."
        info = typer.Option(None, help=option.help + default, metavar=kind)
        return inspect.Parameter(
            option.name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=str | None
        )

    def decorate(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        command.__signature__ = inspect.Signature([*own, *map(flag, options)])
        return command

    return decorate


def _chosen(
    settings: Path | None, flags: dict[str, str | None]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """How to read a record and how to analyse it, from a settings file and the flags over it."""
    given = {name: value for name, value in flags.items() if value is not None}
    stored = settings_file.load(settings) if settings else {}
    given = for_method(stored | {"method": given.get("method", stored.get("method"))}) | given
    reading: dict[str, Any] = {name: given.pop(name, None) for name in READING_OPTIONS}
    return reading, given


@contextmanager
def _progress_bar() -> Iterator[None]:
    """A bar on a terminal's standard error, once the work has taken a second."""
    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("", total=1, visible=False)

    def show(fraction: float, label: str) -> None:
        slow = (bar.tasks[0].elapsed or 0) > _QUICK_S
        bar.update(task, completed=fraction, description=label, visible=slow)

    with bar if console.is_terminal else nullcontext(), watched(show):
        yield


@cli.command()
@_with_flags([option for name, option in CONFIG_OPTIONS.items() if name != "behind_proxy"])
def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default the first free from 8050.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Open no browser.")] = False,
    behind_proxy: Annotated[
        bool, typer.Option("--behind-proxy", help=CONFIG_OPTIONS["behind_proxy"].help)
    ] = False,
    **flags: str | None,
) -> None:
    """Serve the dashboard."""
    from beatalign.dashboard.app import create_app
    from beatalign.dashboard.server.serving import serve_forever

    config = Config.of({**flags, "behind_proxy": behind_proxy or None})
    serve_forever(create_app, host, port, config, open_browser=not no_browser)


@cli.command()
@_with_flags([*READING_OPTIONS.values(), *OPTIONS.values()])
def analyse(
    record: RecordName,
    settings: SettingsFile = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option(help="A folder for all the exports.")] = None,
    variability: WithVariability = False,
    **flags: str | None,
) -> None:
    """Align and average the beats of one record."""
    reading, given = _chosen(settings, flags)
    with _progress_bar():
        with stage(0, 0.15, "Reading"):
            opened = core.read_record(record, **reading)
        with stage(0.15, 1):
            analysis = core.analyse(opened, **given)
    written = exports.write_all(analysis, reading, out, variability) if out else []
    if as_json:
        more = {"variability": analysis.variability.to_dict()} if variability else {}
        print(json.dumps(analysis.to_dict() | more, allow_nan=False))
    else:
        texts = [summary.as_text(analysis)]
        if variability:
            texts.append(variability_report.as_text(analysis.variability))
        print(*texts, *(f"Wrote {path}" for path in written), sep="\n")


@cli.command()
@_with_flags([*READING_OPTIONS.values(), *COMPARE_OPTIONS.values()])
def compare(
    record: RecordName,
    methods: Annotated[
        str | None,
        typer.Option(
            metavar="NAME,...", help=f"Of {', '.join(PRESETS)}. Default: {', '.join(USUAL)}."
        ),
    ] = None,
    settings: SettingsFile = None,
    as_json: AsJson = False,
    **flags: str | None,
) -> None:
    """Find which method gives the truest average of one record."""
    reading, stored = _chosen(settings, {name: flags.pop(name) for name in READING_OPTIONS})
    given = {name: value for name, value in stored.items() if name in SELECTION_OPTIONS}
    given |= {name: value for name, value in flags.items() if value is not None}
    with _progress_bar():
        found = core.compare_methods(core.read_record(record, **reading), methods, **given)
    print(json.dumps(found.to_dict(), allow_nan=False) if as_json else comparison.as_text(found))


@cli.command()
@_with_flags([*READING_OPTIONS.values(), *OPTIONS.values()])
def batch(
    records: Annotated[list[str], typer.Argument(metavar="RECORD_OR_FOLDER...")],
    out: Annotated[Path, typer.Option(metavar="TABLE.csv", help="The table to write or resume.")],
    scheduler: Scheduler = None,
    settings: SettingsFile = None,
    variability: WithVariability = False,
    **flags: str | None,
) -> None:
    """Write one row of measures for each record. Run it again to resume."""
    reading, given = _chosen(settings, flags)
    try:
        with executor(scheduler) as pool, _progress_bar():
            done = run_batch(records, out, pool, reading, given, variability)
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    kept = f", {done.kept:,} kept from an earlier run" if done.kept else ""
    why = " The column `error` says why." if done.failed else ""
    print(f"Wrote {out}. Records: {done.rows:,} in all, {done.failed:,} failed{kept}.{why}")


@cli.command()
def cohort(
    manifest: Annotated[
        Path,
        typer.Argument(help="A CSV of record, label and, optionally, subject; or a zip with one."),
    ],
    as_json: AsJson = False,
    scheduler: Scheduler = None,
) -> None:
    """Compare labelled records, and score how well their shapes tell the groups apart."""
    members = read_manifest(manifest)
    with executor(scheduler) as pool, _progress_bar():
        found = study(members, pool).to_dict()
    print(json.dumps(found, allow_nan=False) if as_json else cohort_report.as_text(found))


@cli.command()
def reproduce(
    name: Annotated[str, typer.Argument(help=f"One of: {', '.join(papers.EXPERIMENTS)}.")],
    data: Annotated[
        Path | None,
        typer.Option(metavar="DATABASE_FOLDER", help="The database, or the folder above it."),
    ] = None,
    as_json: AsJson = False,
    small: Annotated[bool, typer.Option("--small", help="A quick check on less data.")] = False,
) -> None:
    """Run a paper's experiment, and print our figures beside the published ones."""
    with _progress_bar():
        found = papers.reproduce(name, data, small)
    print(json.dumps(found, allow_nan=False) if as_json else tables.as_text(found))


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. A refusal prints one message and exits with status 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    if not arguments or (arguments[0].startswith("-") and arguments[0] != "--help"):
        arguments = ["serve", *arguments]
    try:
        cli(arguments, prog_name="beatalign")
    except core.InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)


@cache
def _wsgi_server() -> Any:
    from beatalign.dashboard.app import create_app
    from beatalign.dashboard.server.workspace import Workspace

    return create_app(Workspace(Config.of({}))).server


def __getattr__(name: str) -> Any:
    """Build `server` on first use, so that the other commands never import Dash."""
    if name == "server":
        return _wsgi_server()
    raise AttributeError(name)


if __name__ == "__main__":
    main()
