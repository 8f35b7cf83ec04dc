"""The command line, and the WSGI application `beatalign.app:server`.

The science takes a second or two to load, so each command imports it only when it runs.
"""

import atexit
import codecs
import inspect
import json
import os
import re
import subprocess
import sys
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer.core import TyperCommand

if TYPE_CHECKING:
    from beatalign.core.base.options import Option

__all__ = ["main"]

_QUICK_S = 1.0
_INTERRUPTED = 130  # the shell's status for Ctrl+C
_PLAIN_LETTERS = {"λ": "lambda", "µ": "u", "σ": "sigma", "≤": "<=", "≥": ">=", "−": "-", "–": "-"}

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


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default the first free from 8050.")
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Open no browser.")] = False,
    behind_proxy: Annotated[
        bool, typer.Option("--behind-proxy", help="A proxy checks who may enter.")
    ] = False,
    **flags: str | None,
) -> None:
    """Serve the dashboard."""
    from beatalign.dashboard.app import create_app
    from beatalign.dashboard.server.config import Config
    from beatalign.dashboard.server.serving import serve_forever

    config = Config.of({**flags, "behind_proxy": behind_proxy or None})
    serve_forever(create_app, host, port, config, open_browser=not no_browser)


def analyse(
    record: RecordName,
    settings: SettingsFile = None,
    as_json: AsJson = False,
    out: Annotated[Path | None, typer.Option(help="A folder for all the exports.")] = None,
    variability: WithVariability = False,
    **flags: str | None,
) -> None:
    """Align and average the beats of one record."""
    from beatalign import core
    from beatalign.core.base.progress import stage
    from beatalign.core.report import export_folder, settings_file, summary
    from beatalign.core.report.variability import as_text as variability_text

    reading, given, corrections = settings_file.under_flags(settings, flags)
    with _progress_bar():
        with stage(0, 0.15, "Reading"):
            opened, given = corrections.applied(core.read_record(record, **reading), given)
        with stage(0.15, 0.9):
            analysis = core.analyse(opened, **given)
        with stage(0.9, 1, "Measuring"):
            written = export_folder.write_all(analysis, reading, out, variability) if out else []
            if as_json:
                more = {"variability": analysis.variability.to_dict()} if variability else {}
                lines = [json.dumps(analysis.to_dict() | more, allow_nan=False)]
            else:
                lines = [summary.as_text(analysis)]
                lines += [variability_text(analysis.variability)] if variability else []
                lines += [f"Wrote {path}" for path in written]
    print(*lines, sep="\n")


def compare(
    record: RecordName, settings: SettingsFile = None, as_json: AsJson = False, **flags: str | None
) -> None:
    """Find which method gives the truest average of one record."""
    from beatalign import core
    from beatalign.core.analysis.settings import SELECTION_OPTIONS
    from beatalign.core.report import comparison, settings_file

    methods = flags.pop("methods")
    reading, chosen, corrections = settings_file.under_flags(settings, flags)
    with _progress_bar():
        opened, chosen = corrections.applied(core.read_record(record, **reading), chosen)
        # Of a settings file, only its choice of beats applies to all methods.
        given = {n: v for n, v in chosen.items() if n in SELECTION_OPTIONS or flags.get(n)}
        found = core.compare_methods(opened, methods, **given)
    print(json.dumps(found.to_dict(), allow_nan=False) if as_json else comparison.as_text(found))


def batch(
    records: Annotated[list[str], typer.Argument(metavar="RECORD_OR_FOLDER...")],
    out: Annotated[Path, typer.Option(metavar="TABLE.csv", help="The table to write or resume.")],
    scheduler: Scheduler = None,
    settings: SettingsFile = None,
    variability: WithVariability = False,
    amplitudes: Annotated[
        bool, typer.Option("--amplitudes", help="Also give each lead's wave heights and ST level.")
    ] = False,
    **flags: str | None,
) -> None:
    """Write one row of measures for each record. Run it again to resume."""
    from beatalign.core.many.batch import run_batch
    from beatalign.core.many.pools import executor
    from beatalign.core.report import settings_file

    reading, given, corrections = settings_file.under_flags(settings, flags)
    try:
        with executor(scheduler) as pool, _progress_bar():
            done = run_batch(
                records, out, pool, reading, given, variability, corrections, amplitudes
            )
    except KeyboardInterrupt:
        print("Interrupted. Run the same command again to resume.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    if done.set_aside:
        print(
            f"{out} was made by another release of beatalign, so its records were measured again. "
            f"That table is kept whole as {done.set_aside}."
        )
    kept = f", {done.kept:,} kept from an earlier run" if done.kept else ""
    why = " The column `error` says why." if done.failed else ""
    print(f"Wrote {out}. Records: {done.rows:,} in all, {done.failed:,} failed{kept}.{why}")


def cohort(
    manifest: Annotated[
        Path,
        typer.Argument(help="A CSV of record, label and, optionally, subject; or a zip with one."),
    ],
    as_json: AsJson = False,
    scheduler: Scheduler = None,
) -> None:
    """Compare labelled records, and score how well their shapes tell the groups apart."""
    from beatalign.core.cohort.members import read_manifest
    from beatalign.core.cohort.study import study
    from beatalign.core.many.pools import executor
    from beatalign.core.report.cohort import as_text

    members = read_manifest(manifest)
    with executor(scheduler) as pool, _progress_bar():
        found = study(members, pool).to_dict()
    print(json.dumps(found, allow_nan=False) if as_json else as_text(found))


def reproduce(
    name: Annotated[str, typer.Argument(help="One of the experiments below.")],
    data: Annotated[
        Path | None,
        typer.Option(metavar="DATABASE_FOLDER", help="The database, or the folder above it."),
    ] = None,
    as_json: AsJson = False,
    small: Annotated[bool, typer.Option("--small", help="A quick check on less data.")] = False,
    out: Annotated[Path | None, typer.Option(help="A folder for the experiment's figure.")] = None,
) -> None:
    """Run a paper's experiment, and print our figures beside the published ones."""
    from beatalign.core.lab.papers import registry
    from beatalign.core.report.tables import as_text

    with _progress_bar():
        found = registry.reproduce(name, data, small, out)
    print(json.dumps(found, allow_nan=False) if as_json else as_text(found))


_COMMANDS: dict[str, Callable[..., None]] = {
    command.__name__: command for command in (serve, analyse, compare, batch, cohort, reproduce)
}


def _flag_groups(command: str) -> dict[str, Iterable["Option"]]:
    """The options that stand for a command's `**flags`, under their headings."""
    from beatalign.core.report import flags
    from beatalign.dashboard.server.config import CONFIG_OPTIONS

    if command == "serve":
        return {"Options": [o for name, o in CONFIG_OPTIONS.items() if name != "behind_proxy"]}
    return {"analyse": flags.ANALYSE, "batch": flags.ANALYSE, "compare": flags.COMPARE}.get(
        command, {}
    )


def _flag(option: "Option", group: str) -> inspect.Parameter:
    kinds = {bool: "on|off", str: "TEXT", tuple: "N,N,..."}
    kind = "|".join(map(str, option.choices)) or kinds.get(option.kind, "NUMBER")
    default = "" if option.default in (None, ()) else f" Default: {option.default}."
    info = typer.Option(None, help=option.help + default, metavar=kind, rich_help_panel=group)
    return inspect.Parameter(
        option.name, inspect.Parameter.KEYWORD_ONLY, default=info, annotation=str | None
    )


class _Grouped(TyperCommand):
    """Lists the flags under their headings, as plain text."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[Any]] = {}
        for parameter in self.get_params(ctx):
            usual = "Arguments" if parameter.param_type_name == "argument" else "Options"
            if record := parameter.get_help_record(ctx):
                groups.setdefault(getattr(parameter, "rich_help_panel", None) or usual, []).append(
                    record
                )
        for heading, records in groups.items():
            with formatter.section(heading):
                formatter.write_dl(records)


def _cli(wanted: Iterable[str]) -> typer.Typer:
    """Only the `wanted` commands get their flags, which are declared beside the science."""
    cli = typer.Typer(
        help="Line heartbeats up and average them. With no command, serve. For research and "
        "teaching. Not a medical device.",
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )

    def show_version(asked: bool) -> None:
        if asked:
            from importlib.metadata import version

            print(f"beatalign {version('beatalign')}")
            raise typer.Exit

    @cli.callback()
    def options(
        _: Annotated[
            bool, typer.Option("--version", callback=show_version, help="Show the version.")
        ] = False,
    ) -> None: ...

    for name, command in _COMMANDS.items():
        declared = inspect.signature(command).parameters.values()
        own = [p for p in declared if p.kind == p.POSITIONAL_OR_KEYWORD]
        groups = _flag_groups(name) if name in wanted else {}
        flags = [_flag(option, heading) for heading, group in groups.items() for option in group]
        vars(command)["__signature__"] = inspect.Signature([*own, *flags])
        epilog = None
        if name == "reproduce" and name in wanted:
            from beatalign.core.lab.papers.registry import EXPERIMENTS

            epilog = f"The experiments: {', '.join(EXPERIMENTS)}."
        cli.command(cls=_Grouped, epilog=epilog)(command)
    return cli


@contextmanager
def _progress_bar() -> Iterator[None]:
    """A bar on a terminal's standard error, once the work has taken a second."""
    from rich.console import Console
    from rich.progress import Progress

    from beatalign.core.base.progress import watched

    console = Console(stderr=True)
    bar = Progress(console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task("", total=1, visible=False)

    def show(fraction: float, label: str) -> None:
        slow = (bar.tasks[0].elapsed or 0) > _QUICK_S
        bar.update(task, completed=fraction, description=label, visible=slow)

    with bar if console.is_terminal else nullcontext(), watched(show):
        yield


def _plain_letters(error: Any) -> tuple[str, int]:
    """For output whose encoding lacks a letter, as a redirected one's may on Windows."""
    letter = error.object[error.start]
    plain = _PLAIN_LETTERS.get(letter) or re.sub(
        r"[^ -~]", "", unicodedata.normalize("NFKD", letter)
    )
    return plain or ascii(letter)[1:-1], error.start + 1


def _quiet_interrupt(unraisable: Any) -> None:
    """Ctrl+C can land in a callback of the compiler, where it would be printed and then ignored."""
    if unraisable.exc_type is KeyboardInterrupt:
        os._exit(_INTERRUPTED)
    sys.__unraisablehook__(unraisable)


@cache
def _compile_on_another_core() -> None:
    """Start a process that fills the cache of compiled kernels, for as long as this one lives."""
    # As the core's `CORES`, whose import would come too late: it loads numba.
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if cores == 1:
        return
    quiet: Any = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
    with suppress(OSError):  # this process then compiles all by itself
        helper = subprocess.Popen([sys.executable, "-P", "-m", "beatalign.core.warm_up"], **quiet)
        atexit.register(helper.wait)
        atexit.register(helper.kill)


def _nothing_compiled() -> bool:
    """Known before numba is imported, which lets the other process start seconds earlier."""
    named = os.environ.get("NUMBA_CACHE_DIR")
    folder = Path(named or Path(__file__).parent / "core" / "base")
    return bool(named or os.access(folder, os.W_OK)) and not any(folder.rglob("*.nbi"))


def _run(arguments: list[str]) -> None:
    if _nothing_compiled():
        _compile_on_another_core()
    from beatalign.core import InputError
    from beatalign.core.base.kernels import announce_compiling
    from beatalign.core.base.threads import one_blas_thread
    from beatalign.core.report.flags import as_flags

    announce_compiling(_compile_on_another_core)
    try:
        with one_blas_thread:
            _cli(arguments[:1])(arguments, prog_name="beatalign")
    except InputError as error:
        groups = _flag_groups(arguments[0]).values()
        print(as_flags(str(error), [o.name for group in groups for o in group]), file=sys.stderr)
        sys.exit(2)


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. A refusal prints one message and exits with status 2."""
    if arguments is None:
        arguments, sys.unraisablehook = sys.argv[1:], _quiet_interrupt
    codecs.register_error("beatalign", _plain_letters)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="beatalign")
    if not arguments or (
        arguments[0].startswith("-") and arguments[0] not in ("-h", "--help", "--version")
    ):
        arguments = ["serve", *arguments]
    try:
        if arguments[0] in _COMMANDS:
            _run(arguments)
        _cli(())(arguments, prog_name="beatalign")
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)


@cache
def _wsgi_server() -> Any:
    from beatalign.dashboard.app import create_app
    from beatalign.dashboard.server.config import Config
    from beatalign.dashboard.server.workspace import Workspace

    return create_app(Workspace(Config.of({}))).server


def __getattr__(name: str) -> Any:
    """Build `server` and the whole `cli` on first use."""
    if name == "server":
        return _wsgi_server()
    if name == "cli":
        return _cli(_COMMANDS)
    raise AttributeError(name)


if __name__ == "__main__":
    main()
