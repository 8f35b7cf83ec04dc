"""Several methods on the same beats, ranked by their errors on a surrogate of the record."""

import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from beatalign.core.align.method import ELASTIC, SHIFT, SMOOTH, WEIGHTED
from beatalign.core.align.presets import PRESETS, USUAL, Entry
from beatalign.core.align.registry import METHOD_OPTIONS, METHODS
from beatalign.core.analysis.averaging import apply_estimate
from beatalign.core.analysis.comparison.expected_error import DRAWS, Expected, expected_errors
from beatalign.core.analysis.comparison.surrogate import surrogate_of
from beatalign.core.analysis.comparison.timing import timed_estimate
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.pipeline import checked_inputs, make_epochs
from beatalign.core.analysis.tables import label_summary
from beatalign.core.base.arrays import Floats
from beatalign.core.base.cache import MemoryCache, cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import MILLIVOLT
from beatalign.core.base.progress import in_shares, share, stage
from beatalign.core.base.record import Record
from beatalign.core.base.threads import map_threads, one_blas_thread
from beatalign.core.measure import scores

TIE = 1.05
"""Expected errors within this factor of each other are closer than a surrogate can tell apart."""
BLOCK_SIZES = (2, 5, 12, 30, 80, 200)
REFERENCE_WEIGHTS = (0.1, 1, 5, 20, 120)
_MAP_DRAWS = 2
_SHOWN_BEATS = 40
_BREAKDOWNS = (ArithmeticError, MemoryError, ValueError)


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one entry gave on the record, and its `expected` error from the surrogate.

    `qrs` holds the QRS of a sample of the aligned beats. Shares are of what unaligned beats have.
    """

    mean: Floats
    shifts_ms: Floats
    qrs: Floats
    expected: Expected
    variance_left: float | None
    amplitude_kept: float | None
    converged: bool
    seconds: float


@dataclass(frozen=True, eq=False)
class Run:
    entry: Entry
    outcome: Outcome | None = None
    refusal: str | None = None


@cached
def expect(epochs: Epochs, entry: Entry, draws: int) -> dict[bool, Expected]:
    """By whether the average is weighted."""
    return expected_errors(
        surrogate_of(epochs), entry, epochs.max_shift, len(epochs.beats.kept), draws
    )


@cached
def run_entry(epochs: Epochs, entry: Entry, weighted: bool) -> Run:
    """Its outcome, or why it has none. Too few beats for a surrogate are refused outright."""
    with stage(0, 0.1):
        surrogate_of(epochs)
    try:
        return Run(entry, _outcome(epochs, entry, weighted))
    except InputError as error:
        return Run(entry, refusal=str(error))
    except _BREAKDOWNS as error:
        return Run(entry, refusal=f"The method broke down on these beats ({type(error).__name__}).")


def _outcome(epochs: Epochs, entry: Entry, weighted: bool) -> Outcome:
    qrs = epochs.qrs_columns
    with stage(0.1, 0.4):
        moves, seconds = timed_estimate(epochs, entry)
        start = time.perf_counter()
        found = apply_estimate(epochs, replace(moves, weighted=weighted))
        seconds += time.perf_counter() - start
    with stage(0.4, 1):
        expected = expect(epochs, entry, DRAWS)[weighted]
    return Outcome(
        found.mean,
        found.shifts * 1000 / epochs.beats.fs,
        found.aligned[:: len(found.aligned) // _SHOWN_BEATS + 1, qrs].copy(),
        expected,
        scores.variance_left(found.aligned, epochs.curves),
        scores.amplitude_kept(found.mean[qrs], epochs.curves[:, qrs]),
        found.converged,
        seconds,
    )


def block_map(epochs: Epochs, weighted: bool) -> list[list[Expected]]:
    """Trigano A1's errors, for each of `REFERENCE_WEIGHTS` and each of `BLOCK_SIZES`."""

    def cell(weight: float, size: int) -> Expected:
        entry = Entry("", "trigano-a1", (("block_size", size), ("reference_weight", weight)))
        return expect(epochs, entry, _MAP_DRAWS)[weighted]

    return in_shares(
        lambda weight: in_shares(partial(cell, weight), BLOCK_SIZES), REFERENCE_WEIGHTS
    )


@dataclass(frozen=True, eq=False)
class Comparison:
    """`runs` are by name. Errors are in `unit`: µV, or the lead's own if it is uncalibrated.

    All the averages are `weighted` by noise, or none is, so that only the alignments differ.
    """

    epochs: Epochs
    runs: dict[str, Run]
    weighted: bool

    def __repr__(self) -> str:
        errors = ", ".join(f"{name} {error:.3g}" for name, error in self.errors.items())
        return f"<Comparison on {self.epochs.record.name}, errors in {self.unit}: {errors}>"

    @property
    def unit(self) -> str:
        return "µV" if self.epochs.lead.unit == MILLIVOLT else self.epochs.lead.unit

    @property
    def scale(self) -> float:
        """From the lead's unit to `unit`."""
        return 1000 if self.epochs.lead.unit == MILLIVOLT else 1

    @property
    def errors(self) -> dict[str, float]:
        done = {name: run.outcome for name, run in self.runs.items() if run.outcome}
        return {name: found.expected.error * self.scale for name, found in done.items()}

    @property
    def unaligned_error(self) -> float:
        return expect(self.epochs, PRESETS["none"], DRAWS)[self.weighted].error * self.scale

    def saved_by_weights(self, name: str) -> float:
        """The share of a run's unweighted error that weighting the beats removes."""
        both = expect(self.epochs, self.runs[name].entry, DRAWS)
        return 1 - both[True].error / both[False].error if both[False].error else 0.0

    @property
    def best(self) -> str | None:
        return min(self.errors, key=self.errors.__getitem__, default=None)

    @property
    def tied(self) -> list[str]:
        """The others that do as well as `best`."""
        errors, best = self.errors, self.best
        if best is None:
            return []
        return [name for name in errors if name != best and errors[name] <= TIE * errors[best]]

    def numbers(self, name: str) -> dict[str, Any]:
        """A run's row. What it lacks is None, and `refusal` then says why."""
        run, in_uv = self.runs[name], self.epochs.lead.unit == MILLIVOLT
        row = dict.fromkeys(_NUMBERS) | {"label": run.entry.label, "refusal": run.refusal}
        if run.outcome is None:
            return row
        found, expected = run.outcome, run.outcome.expected
        error = expected.error * self.scale
        interval = [expected.low * self.scale, expected.high * self.scale]
        return row | {
            "error_uv": error if in_uv else None,
            "error_ci_uv": interval if in_uv else None,
            "error": error,
            "error_ci": interval,
            "shift_error_ms": expected.shift_error * 1000 / self.epochs.record.fs,
            "variance_left": found.variance_left,
            "amplitude_kept": found.amplitude_kept,
            "converged": found.converged,
            "seconds": found.seconds,
        }

    def to_dict(self) -> dict[str, Any]:
        """What `beatalign compare --json` prints."""
        return {
            "record": self.epochs.record.name,
            "lead": self.epochs.lead.name,
            "beats": len(self.epochs.beats.kept),
            "added": self.epochs.added,
            "label": label_summary(self.epochs)["label"],
            "weighted": self.weighted,
            "best": self.best,
            "tied": self.tied,
            "unit": self.unit,
            "unaligned_error": self.unaligned_error,
            "methods": {name: self.numbers(name) for name in self.runs},
            "notes": list(self.epochs.record.notes),
            "warnings": list(self.epochs.record.doubts),
        }


_NUMBERS = (
    *("error_uv", "error_ci_uv", "error", "error_ci", "shift_error_ms"),
    *("variance_left", "amplitude_kept", "converged", "seconds"),
)


@one_blas_thread
def compare_methods(
    record: Record,
    methods: Sequence[str] | str | None = None,
    *,
    marks: ArrayLike | None = None,
    **settings: Any,
) -> Comparison:
    """Find which method gives the truest average of this record.

    Each method is also run on simulated copies of the record, whose true beat is known.

    Parameters
    ----------
    record : Record
        From `read_record`.
    methods : sequence of str, optional
        Any of the methods of `analyse`, and "frechet-smooth" and "procrustes-smooth" for those two
        with smooth warps. The default is the six that the Compare tab starts with.
    marks : array of int, optional
        Your own R peaks, as sample indices.
    **settings
        As for `analyse`. An option such as `block_size` goes to each method that has it.
        `weighted` is off for all methods alike, unless it is given.

    Returns
    -------
    Comparison
        `errors` holds the expected RMS error of each method's average, in µV. `best` names the
        method with the least, and `tied` those within 5% of it. `to_dict()` holds all the numbers.

    Examples
    --------
    >>> from beatalign import core
    >>> record = core.read_record("example:mitdb-208")
    >>> core.compare_methods(record, ["none", "woody"], stop_s=60, add_jitter_ms=10).best
    'woody'
    """
    if "method" in settings:
        raise InputError("Name the methods to compare with `methods`, not `method`.")
    options = {name: settings.pop(name) for name in METHOD_OPTIONS if name in settings}
    weighted = WEIGHTED.check(options.pop(WEIGHTED.name, None))
    entries = _entries(methods, options)
    record, checked = checked_inputs(record, marks, settings)
    if checked.align_on != "beat":
        raise InputError("Methods are compared on the whole beat. Leave align_on out.")
    epochs, runs = make_epochs(record, checked.selection, MemoryCache()), {}
    with stage(0, 0.5, "Simulated copies"):
        _expect_side_by_side(epochs, entries.values())
    with stage(0.5, 1):
        for done, (name, entry) in enumerate(entries.items()):
            with share(done, len(entries), entry.label):
                runs[name] = run_entry(epochs, entry, weighted)
    return Comparison(epochs, runs, weighted)


def _expect_side_by_side(epochs: Epochs, entries: Iterable[Entry]) -> None:
    """Fills the cache. A shift method can use only one core, so they all run beside the warps.

    The runs on the record itself are timed, and therefore come one at a time.
    """

    def fill(entry: Entry) -> None:
        with suppress(InputError, *_BREAKDOWNS):  # `run_entry` meets it again, and reports it
            expect(epochs, entry, DRAWS)

    def quickness(entry: Entry) -> int:
        return (ELASTIC, SMOOTH, SHIFT).index(METHODS[entry.method].family(dict(entry.options)))

    with stage(0, 0.1):
        surrogate_of(epochs)
    with stage(0.1, 1):
        map_threads(fill, sorted(entries, key=quickness))


def _entries(methods: Sequence[str] | str | None, options: dict[str, Any]) -> dict[str, Entry]:
    names = USUAL if methods is None else methods
    names = [name.strip() for name in names.split(",")] if isinstance(names, str) else list(names)
    if not names or any(name not in PRESETS for name in names):
        raise InputError(f"methods must be some of {', '.join(PRESETS)}, not {str(names)[:80]}.")
    entries, used = {}, set()
    for name in names:
        preset = PRESETS[name]
        own = {
            option.name: option.check(options[option.name])
            for option in METHODS[preset.method].options
            if option.name in options and option.name != "operator"  # which is part of the name
        }
        entries[name] = replace(preset, options=preset.options + tuple(own.items()))
        used |= set(own)
    if unused := [name for name in options if name not in used]:
        raise InputError(f"None of these methods takes {unused[0]}. Leave it out.")
    return entries
