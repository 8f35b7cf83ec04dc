"""Every setting of an analysis, declared once."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from beatalign.core.align.alignment import MAX_SHIFT
from beatalign.core.align.method import Method
from beatalign.core.align.registry import DESCRIBED_OPTIONS, METHOD, METHOD_OPTIONS, METHODS
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option, declared, setting
from beatalign.core.beats.edits import parse_edits
from beatalign.core.measure.density import BANDWIDTH_RULES

_NOISE_NAMES = {
    "white": "white noise",
    "muscle": "muscle noise",
    "wander": "wander",
    "mains": "mains",
}


@dataclass(frozen=True)
class Stress:
    """What is added to a record to put a method to the test."""

    add_jitter_ms: float = setting(
        "Trigger jitter, ms",
        0.0,
        "Moves each beat's R peak mark at random, with this SD.",
        low=0,
        high=25,
        slider=(0, 25, 0.5),
    )
    add_noise: str = setting(
        "Noise",
        "none",
        "Simulated noise to add to every ECG lead.",
        choices=("none", *_NOISE_NAMES),
    )
    add_noise_uv: float = setting(
        "RMS, µV", 100.0, "How strong the added noise is.", low=0.1, high=1e4
    )
    stress_seed: int = setting(
        "Seed", 1, "The same seed adds the same jitter and noise.", low=0, high=1e9
    )

    @property
    def added(self) -> str | None:
        """A sentence for every result and export, or None where nothing is added."""
        parts = []
        if self.add_jitter_ms:
            parts.append(f"{self.add_jitter_ms:g} ms of trigger jitter")
        if self.add_noise != "none":
            parts.append(f"{self.add_noise_uv:g} µV of {_NOISE_NAMES[self.add_noise]}")
        return f"Stress test: {' and '.join(parts)} added." if parts else None


@dataclass(frozen=True)
class Selection:
    """The settings that decide which beats are averaged, and on what signal."""

    lead: str | None = setting(
        "Lead", None, "The lead to align on and to show; II where there is one."
    )
    start_s: float = setting(
        "From",
        0.0,
        "Where the segment begins: in seconds, or as a time such as 2:00.",
        low=0,
        high=1e9,
    )
    stop_s: float | None = setting(
        "To",
        None,
        "Where the segment ends, if that is before the end of the record.",
        low=0,
        high=1e9,
    )
    beat_source: str | None = setting(
        "Find the beats by",
        None,
        "Beats come from the QRS detector, the file's annotations, or this lead's plain maxima. "
        "Breaths and other cycles are found by matching a template.",
        choices=("detector", "annotations", "maxima", "cycles"),
    )
    template_start_s: float | None = setting(
        "Template",
        None,
        "Where one typical cycle begins, in seconds. You can also drag over one on the strip.",
        low=0,
        high=1e9,
    )
    template_stop_s: float | None = setting(
        "Its end", None, "Where that cycle ends, in seconds.", low=0, high=1e9
    )
    template_cycles: int = setting(
        "Cycles",
        1,
        "With more than 1, the template becomes the mean of so many of the best matches, and the "
        "search is repeated.",
        low=1,
        high=200,
    )
    family: int | None = setting(
        "Beat family",
        None,
        "Beats are grouped by shape, and the normal ones are averaged by default. 1 is the largest "
        "group, and 0 stands for all.",
        low=0,
        high=99,
    )
    time_scale: float | None = setting(
        "Time scale",
        None,
        "How many times faster than an adult's the heart works: about 2 for a rabbit, 6 for a "
        "mouse. By default it is found from the signal.",
        low=1,
        high=12,
    )
    baseline_hz: float | None = setting(
        "Baseline, Hz",
        None,
        "Wander slower than this is removed: 0.5 for ECG leads, and 0 (nothing) for other signals.",
        low=0,
        high=10,
    )
    notch_hz: int = setting(
        "Mains hum",
        0,
        "Steady hum is always found and subtracted. A notch filter also removes hum that changes, "
        "but rings after each QRS, so it is off (0) by default.",
        choices=(0, 50, 60),
    )
    before_ms: float | None = setting(
        "Before, ms",
        None,
        "How much of each beat is kept before its R peak.",
        low=10,
        high=5000,
    )
    after_ms: float | None = setting(
        "After, ms", None, "How much of each beat is kept after its R peak.", low=10, high=5000
    )
    max_shift_ms: float | None = setting(
        "Max shift, ms",
        None,
        "No beat is moved further: 40 for heartbeats, and 15% of their length for other cycles.",
        low=0,
        high=1e6,
    )
    dropped: tuple[int, ...] = setting(
        "Dropped", (), "Beats to leave out, by sample index.", low=0, high=1e15
    )
    restored: tuple[int, ...] = setting(
        "Restored", (), "Beats to average whatever their shape.", low=0, high=1e15
    )
    edits: str | None = setting(
        "Edits",
        None,
        "Corrections to the beats, by sample: add:N, delete:N, move:N>M, family:N>M, merge:N>M, "
        "label:N>ventricular, and labels:N>normal for a whole family.",
    )
    stress: Stress = Stress()

    def max_shift_or(self, usual_ms: float) -> float:
        return usual_ms if self.max_shift_ms is None else self.max_shift_ms


@dataclass(frozen=True)
class SaecgSettings:
    """The settings of the late-potential measures."""

    xyz: str = setting(
        "Leads X, Y, Z",
        "recorded",
        "Use the recorded X, Y and Z where there are any, or derive them from the 12-lead ECG.",
        choices=("recorded", "derived"),
    )
    high_pass_hz: int = setting(
        "Filter",
        40,
        "The lower edge of the filter's band, in Hz. Each band has its own criteria.",
        choices=(40, 25),
    )
    rule: str = setting(
        "Rule",
        "two-of-three",
        "Two of the three criteria, or any one as in the 2010 criteria for ARVC.",
        choices=("two-of-three", "arvc"),
    )
    min_correlation: float = setting(
        "Min. correlation",
        0.98,
        "A beat is averaged only if its QRS correlates this well with the median beat.",
        low=0,
        high=1,
    )
    noise_target_uv: float | None = setting(
        "Noise goal, µV",
        None,
        "Stops averaging once the noise has fallen to this; by default all beats are averaged.",
        low=0.01,
        high=100,
    )
    onset_ms: float | None = setting(
        "Onset, ms", None, "The filtered QRS's start, set by hand.", low=-1000, high=1000
    )
    offset_ms: float | None = setting(
        "Offset, ms", None, "The filtered QRS's end, set by hand.", low=-1000, high=1000
    )


def _boundary(label: str, where: str) -> Any:
    help = f"Where {where}, in ms from the beat's fiducial point, set by hand."
    return setting(label, None, help, low=-2000, high=2000)


@dataclass(frozen=True)
class Boundaries:
    """A reviewer's own ends of the waves, in their order."""

    p_onset_ms: float | None = _boundary("P onset", "P begins")
    p_offset_ms: float | None = _boundary("P offset", "P ends")
    qrs_onset_ms: float | None = _boundary("QRS onset", "the QRS begins")
    qrs_offset_ms: float | None = _boundary("QRS offset", "the QRS ends")
    t_offset_ms: float | None = _boundary("T offset", "T ends")

    @property
    def given(self) -> dict[str, float]:
        return {name: time for name, time in vars(self).items() if time is not None}


@dataclass(frozen=True)
class Target:
    """The part of a beat that is aligned, and how many times the largest shift it may move."""

    wave: str = "beat"
    span_ms: tuple[float | None, float | None] = (None, None)
    shift_allowance: float = 1

    @property
    def against_qrs(self) -> bool:
        """Whether the shifts are a wave's delays against the QRS, and not the beat's own."""
        return self.wave in ("p", "t")


@dataclass(frozen=True)
class AlignmentSettings:
    """All that the alignment of given epochs depends on."""

    method: Method
    options: tuple[tuple[str, Any], ...] = ()
    target: Target = Target()
    reference_sample: int | None = None


@dataclass(frozen=True)
class Settings:
    """A whole analysis. `options` are the method's own, as name and value, all present."""

    selection: Selection
    method: Method
    options: tuple[tuple[str, Any], ...]
    saecg: SaecgSettings = SaecgSettings()
    boundaries: Boundaries = Boundaries()
    align_on: str = setting(
        "Align on",
        "beat",
        "The part of the beat that is lined up. P and T are timed against their own beat's QRS.",
        choices=("beat", "p", "qrs", "t", "span"),
    )
    span_start_ms: float | None = setting(
        "Span from, ms", None, "Where the span to align on begins.", low=-1e6, high=1e6
    )
    span_stop_ms: float | None = setting(
        "Span to, ms", None, "Where that span ends.", low=-1e6, high=1e6
    )
    reference_sample: int | None = setting(
        "Reference beat", None, "Trigano A1's reference, by sample index.", low=0, high=1e15
    )
    bandwidth_rule: str = setting(
        "Density rule",
        "scott",
        "The rule that sets how smooth the density of the shifts is.",
        choices=BANDWIDTH_RULES,
    )
    bandwidth_ms: float | None = setting(
        "Bandwidth, ms",
        None,
        "The SD of the kernel that smooths the shifts' density, in place of the rule's.",
        low=1e-3,
        high=1e3,
    )
    displacement_at_ms: float = setting(
        "At, ms",
        0.0,
        "For a warping method, the time in the beat whose displacements make the histogram.",
        low=-5000,
        high=5000,
    )

    @property
    def target(self) -> Target:
        if self.align_on == "span":
            return Target("span", (self.span_start_ms, self.span_stop_ms))
        # T may move twice as far by default, since QT follows the rate.
        freer = self.align_on == "t" and self.selection.max_shift_ms is None
        return Target(self.align_on, shift_allowance=2 if freer else 1)

    @property
    def alignment(self) -> AlignmentSettings:
        return AlignmentSettings(self.method, self.options, self.target, self.reference_sample)

    def to_dict(self) -> dict[str, Any]:
        """The keyword arguments that make `analyse` repeat this analysis."""
        own = {name: getattr(self, name) for name in _OWN}
        method = {"method": self.method.name, **dict(self.options)}
        chosen = {name: getattr(self.selection, name) for name in _SELECTION}
        return {
            **chosen,
            **vars(self.selection.stress),
            **method,
            **own,
            **vars(self.saecg),
            **vars(self.boundaries),
        }


_SELECTION, STRESS_OPTIONS = declared(Selection), declared(Stress)
SELECTION_OPTIONS = _SELECTION | STRESS_OPTIONS
BOUNDARY_OPTIONS = declared(Boundaries)
_OWN, _SAECG = declared(Settings), declared(SaecgSettings)
OPTIONS = {
    **SELECTION_OPTIONS,
    "method": METHOD,
    **METHOD_OPTIONS,
    **_OWN,
    **_SAECG,
    **BOUNDARY_OPTIONS,
}
GROUPS: dict[str, Iterable[Option]] = {
    "Choosing the beats": _SELECTION.values(),
    "Aligning": (METHOD, *DESCRIBED_OPTIONS, *_OWN.values()),
    "Stress test": STRESS_OPTIONS.values(),
    "Boundaries set by hand": BOUNDARY_OPTIONS.values(),
    "Late potentials": _SAECG.values(),
}
"""The same under their headings, for the command line's help, `help(analyse)` and the manual."""


def make_settings(given: Mapping[str, Any]) -> Settings:
    """Check settings by name, and fill in the defaults."""
    for name in given:
        if name in ("fs", "unit"):
            raise InputError(
                f"There is no setting {name}: read_record takes it. To use an exported settings "
                "file, call analyse(record, **read_settings(path))."
            )
        if name not in OPTIONS:
            raise InputError(f"There is no setting {name}. The settings are {', '.join(OPTIONS)}.")

    def checked(options: Mapping[str, Option]) -> dict[str, Any]:
        return {name: option.check(given.get(name)) for name, option in options.items()}

    method = METHODS[METHOD.check(given.get("method"))]
    options = method.resolve({name: given[name] for name in given if name in METHOD_OPTIONS})
    selection = Selection(**checked(_SELECTION), stress=Stress(**checked(STRESS_OPTIONS)))
    parse_edits(selection.edits)
    saecg = SaecgSettings(**checked(_SAECG))
    return Settings(
        selection,
        method,
        tuple(options.items()),
        saecg,
        Boundaries(**checked(BOUNDARY_OPTIONS)),
        **checked(_OWN),
    )


def for_method(given: Mapping[str, Any]) -> dict[str, Any]:
    """Without the options that belong to other methods than the one named."""
    own = {option.name for option in METHODS[METHOD.check(given.get("method"))].options}
    return {name: given[name] for name in given if name in own or name not in METHOD_OPTIONS}


def with_shift_in_ms(given: Mapping[str, Any], fs: float) -> dict[str, Any]:
    """Accept `max_shift` in samples, as `align` takes it."""
    rest = dict(given)
    samples = MAX_SHIFT.check(rest.pop("max_shift", None))
    return rest if samples is None else {**rest, "max_shift_ms": samples * 1000 / fs}
