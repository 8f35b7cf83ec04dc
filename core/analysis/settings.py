"""Every setting of an analysis, declared once."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from beatalign.core.align.alignment import MAX_SHIFT
from beatalign.core.align.method import Method
from beatalign.core.align.registry import METHOD, METHOD_OPTIONS, METHODS
from beatalign.core.base.errors import InputError
from beatalign.core.base.options import Option, declared, setting
from beatalign.core.measure.density import BANDWIDTH_RULES


@dataclass(frozen=True)
class Selection:
    """The settings that decide which beats are averaged, and on what signal."""

    lead: str | None = setting(
        "Lead", str, None, "The lead to align on and to show; II where there is one."
    )
    start_s: float = setting("From, s", float, 0.0, "Where the stretch begins.", low=0, high=1e9)
    stop_s: float | None = setting(
        "To, s",
        float,
        None,
        "Where the stretch ends; the record's end by default.",
        low=0,
        high=1e9,
    )
    beat_source: str | None = setting(
        "Cut by",
        str,
        None,
        "The QRS detector, the record's annotations, or elastic matching of any cycle.",
        choices=("detector", "annotations", "cycles"),
    )
    template_start_s: float | None = setting(
        "Template, s",
        float,
        None,
        "Where one cycle begins; or drag over one on the strip.",
        low=0,
        high=1e9,
    )
    template_stop_s: float | None = setting(
        "to, s", float, None, "Where that cycle ends.", low=0, high=1e9
    )
    template_cycles: int = setting(
        "Mean of",
        int,
        1,
        "Match again with the Karcher mean of this many of the best cycles.",
        low=1,
        high=200,
    )
    family: int = setting(
        "Beat family", int, 1, "Beats are grouped by shape; 1 is the largest group.", low=1, high=99
    )
    baseline_hz: float | None = setting(
        "Baseline, Hz",
        float,
        None,
        "Wander slower than this is removed: 0.5 for ECG leads, and 0 (nothing) for other signals.",
        low=0,
        high=10,
    )
    notch_hz: int = setting(
        "Mains notch",
        int,
        0,
        "Removes hum at 50 or 60 Hz; off (0) by default, because a notch rings after each QRS.",
        choices=(0, 50, 60),
    )
    before_ms: float | None = setting(
        "Before, ms", float, None, "The window's reach before each beat's mark.", low=10, high=5000
    )
    after_ms: float | None = setting(
        "After, ms", float, None, "The window's reach after each beat's mark.", low=10, high=5000
    )
    max_shift_ms: float | None = setting(
        "Max shift, ms",
        float,
        None,
        "No beat is moved further: 40 for heartbeats, and 15% of their length for other cycles.",
        low=0,
        high=1e6,
    )
    dropped: tuple[int, ...] = setting(
        "Dropped", tuple, (), "Beats to leave out, by sample index.", low=0, high=1e15
    )
    restored: tuple[int, ...] = setting(
        "Restored", tuple, (), "Beats to average whatever their shape.", low=0, high=1e15
    )


@dataclass(frozen=True)
class SaecgSettings:
    """The settings of the late-potential measures."""

    xyz: str = setting(
        "Leads X, Y, Z",
        str,
        "recorded",
        "Use the recorded X, Y and Z where there are any, or derive them from the 12-lead ECG.",
        choices=("recorded", "derived"),
    )
    high_pass_hz: int = setting(
        "Filter", int, 40, "The lower edge of the band, which has its own limits.", choices=(40, 25)
    )
    rule: str = setting(
        "Rule",
        str,
        "two-of-three",
        "Two of the three criteria, or any one as in the 2010 criteria for ARVC.",
        choices=("two-of-three", "arvc"),
    )
    min_correlation: float = setting(
        "Correlation gate",
        float,
        0.98,
        "A beat is averaged only if its QRS correlates this well with the median beat.",
        low=0,
        high=1,
    )
    onset_ms: float | None = setting(
        "Onset, ms", float, None, "The filtered QRS's start, set by hand.", low=-1000, high=1000
    )
    offset_ms: float | None = setting(
        "Offset, ms", float, None, "The filtered QRS's end, set by hand.", low=-1000, high=1000
    )


@dataclass(frozen=True)
class Settings:
    """A whole analysis. `options` are the method's own, as name and value, all present."""

    selection: Selection
    method: Method
    options: tuple[tuple[str, Any], ...]
    saecg: SaecgSettings = SaecgSettings()
    reference_sample: int | None = setting(
        "Reference beat", int, None, "Trigano A1's reference, by sample index.", low=0, high=1e15
    )
    bandwidth_rule: str = setting(
        "Bandwidth",
        str,
        "scott",
        "The rule that sets how smooth the density of the shifts is.",
        choices=BANDWIDTH_RULES,
    )
    bandwidth_ms: float | None = setting(
        "or ms", float, None, "The kernel's SD, in place of the rule's.", low=1e-3, high=1e3
    )
    displacement_at_ms: float = setting(
        "At, ms",
        float,
        0.0,
        "For a warping method, the time in the beat whose displacements make the histogram.",
        low=-5000,
        high=5000,
    )

    @property
    def alignment_key(self) -> Hashable:
        """The settings that the alignment depends on."""
        return (self.selection, self.method.name, self.options, self.reference_sample)

    def with_method(self, name: str) -> "Settings":
        """The same beats under another method at its defaults."""
        options = tuple(METHODS[name].resolve({}).items())
        return replace(self, method=METHODS[name], options=options, reference_sample=None)

    def to_dict(self) -> dict[str, Any]:
        """The keyword arguments that make `analyse` repeat this analysis."""
        own = {name: getattr(self, name) for name in _OWN}
        method = {"method": self.method.name, **dict(self.options)}
        return {**vars(self.selection), **method, **own, **vars(self.saecg)}


SELECTION_OPTIONS = declared(Selection)
_OWN, _SAECG = declared(Settings), declared(SaecgSettings)
OPTIONS = {**SELECTION_OPTIONS, "method": METHOD, **METHOD_OPTIONS, **_OWN, **_SAECG}
COMPARE_OPTIONS = SELECTION_OPTIONS | {n: o for n, o in METHOD_OPTIONS.items() if n != "operator"}


def make_settings(given: Mapping[str, Any]) -> Settings:
    """Check settings by name, and fill in the defaults."""
    for name in given:
        if name not in OPTIONS:
            raise InputError(f"There is no setting {name}. The settings are {', '.join(OPTIONS)}.")

    def checked(options: Mapping[str, Option]) -> dict[str, Any]:
        return {name: option.check(given.get(name)) for name, option in options.items()}

    method = METHODS[METHOD.check(given.get("method"))]
    options = method.resolve({name: given[name] for name in given if name in METHOD_OPTIONS})
    selection = Selection(**checked(SELECTION_OPTIONS))
    saecg = SaecgSettings(**checked(_SAECG))
    return Settings(selection, method, tuple(options.items()), saecg, **checked(_OWN))


def for_method(given: Mapping[str, Any]) -> dict[str, Any]:
    """Without the options that belong to other methods than the one named."""
    own = {option.name for option in METHODS[METHOD.check(given.get("method"))].options}
    return {name: given[name] for name in given if name in own or name not in METHOD_OPTIONS}


def with_shift_in_ms(given: Mapping[str, Any], fs: float) -> dict[str, Any]:
    """Accept `max_shift` in samples, as `align` takes it."""
    rest = dict(given)
    samples = MAX_SHIFT.check(rest.pop("max_shift", None))
    return rest if samples is None else {**rest, "max_shift_ms": samples * 1000 / fs}
