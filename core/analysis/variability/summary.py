"""How the beats of a segment differ: in rhythm, in PR and QT, and in shape.

Nothing here depends on the chosen method. Beats are timed by their QRS, in all leads.
"""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from beatalign.core.align import elastic
from beatalign.core.align.alignment import align
from beatalign.core.align.srvf import ElasticMatch, elastic_match
from beatalign.core.analysis.alignment import aligned_on_qrs, qrs_shifts
from beatalign.core.analysis.clinical.intervals import intervals_of
from beatalign.core.analysis.comparison.surrogate import surrogate_of
from beatalign.core.analysis.epochs.epochs import Epochs
from beatalign.core.analysis.variability.conduction import PR_DEGREE, PRSeries, p_under_t_series
from beatalign.core.analysis.variability.wave_series import noise_floors_ms, wave_series
from beatalign.core.base.arrays import Floats, Indices, Mask
from beatalign.core.base.cache import Cache, Value, cached
from beatalign.core.base.errors import InputError
from beatalign.core.base.threads import one_blas_thread
from beatalign.core.beats.labels import Label
from beatalign.core.measure import interval_scatter
from beatalign.core.measure.effort import effort
from beatalign.core.measure.modes import Modes, principal_modes
from beatalign.core.measure.rhythm import Rhythm, relative_sizes, rhythm, sinus_beats
from beatalign.core.measure.rr_spectrum import HF_HZ, LF_HZ, Spectrum, rr_spectrum
from beatalign.core.measure.wave_timing import P, T

if TYPE_CHECKING:
    import pandas as pd

SUMMARY = (
    *("nn_count", "sdnn_ms", "rmssd_ms", "pnn50_percent", "sd1_ms", "sd2_ms"),
    *("lf_ms2", "hf_ms2", "lf_hf", "qt_count", "sdqt_ms", "sdqt_floor_ms", "stv_qt_ms", "qtvi"),
    *("pr_count", "sdpr_ms", "sdpr_floor_ms"),
)
COVERAGE = ("nn_percent", "qt_percent")
"""How much of the segment the counted beats fill. These came later, and are a table's last."""
_MOST_WARPED = 1000
_CROWDED_SHARE = 0.1  # of the beats: where more have the last T wave under P, it is fitted too


@dataclass(frozen=True, eq=False)
class Series:
    """PR or QT of each averaged beat, NaN where it was not measured.

    Attributes
    ----------
    absolute
        False where the mean beat gave no interval, and the values are changes from the mean.
    counted
        The beats in the statistics: measured, in a regular episode, and among normal beats.
    floor_ms
        The SD that noise alone would give.
    """

    values_ms: Floats
    absolute: bool
    counted: Mask
    floor_ms: float | None

    @property
    def sd_ms(self) -> float | None:
        return interval_scatter.sd(self.values_ms[self.counted])


@dataclass(frozen=True, eq=False)
class Variability(Value):
    """`table` has a row for each beat, and `to_dict()` sums the series up."""

    epochs: Epochs

    def __repr__(self) -> str:
        return f"<Variability of {self.epochs.record.name}: see its table and to_dict()>"

    @property
    def cache(self) -> Cache:
        return self.epochs.cache

    @property
    def shifts(self) -> Floats:
        return qrs_shifts(self.epochs)

    @property
    def sizes(self) -> Floats:
        """Each averaged beat's size, with the average as 1."""
        found = aligned_on_qrs(self.epochs)
        return relative_sizes(found.aligned, found.mean)

    @cached_property
    def times_s(self) -> Floats:
        """Of all beats found. Those that are averaged are refined by their shifts."""
        beats = self.epochs.beats
        samples = beats.found.samples.astype(float)
        samples[beats.kept] += self.shifts
        return samples / beats.fs

    @cached_property
    def rr_ms(self) -> Floats:
        """The interval before each beat found."""
        refined = np.r_[np.nan, np.diff(self.times_s) * 1000]
        return np.where(np.isnan(self.epochs.rr_ms), np.nan, refined)

    @cached_property
    def rhythm(self) -> Rhythm:
        return rhythm(self.rr_ms, self.epochs.beats)

    def _percent(self, rr_ms: Floats) -> float:
        """How much of the segment some intervals fill."""
        return float(np.nansum(rr_ms) / 10 / np.ptp(self.epochs.segment.span_s))

    @cached_property
    def spectrum(self) -> Spectrum | None:
        """None unless the beats are an adult's, for whom the bands are defined."""
        rhythm, times_s = self.rhythm, self.times_s
        if self.epochs.noun != "beat" or self.epochs.heart.time_scale != 1:
            return None
        return rr_spectrum(times_s[rhythm.rows[rhythm.normal]], rhythm.rr_ms[rhythm.normal])

    @cached_property
    def effort(self) -> tuple[Mask, bool]:
        """Which averaged beats follow the highest rate, and whether that is an exercise's peak."""
        recovering, has_effort = effort(self.times_s, self.rr_ms, self.epochs.beats.found.kinds)
        return recovering[self.epochs.beats.kept], has_effort

    def _series(self, changes_ms: Floats, level_ms: float | None, floor_ms: float) -> Series:
        beats = self.epochs.beats
        disturbed = np.convolve(beats.found.labels != Label.NORMAL, np.ones(3))[1:-1] > 0
        counted = np.isfinite(changes_ms) & (sinus_beats(beats) & ~disturbed)[beats.kept]
        floor = float(floor_ms) if np.isfinite(floor_ms) and counted.any() else None
        return Series((level_ms or 0) + changes_ms, level_ms is not None, counted, floor)

    @cached_property
    def qt(self) -> Series:
        found, floors = wave_series(self.epochs), noise_floors_ms(self.epochs)
        return self._series(found.delays_ms[T], found.intervals.qt_ms, floors[T])

    @property
    def t_under_p(self) -> bool:
        """Whether the rate is so fast that the last T wave often reaches the P wave."""
        found, beats = intervals_of(self.epochs), self.epochs.beats
        if found.rr_ms is None or found.qrs_ms is None or self.epochs.heart.time_scale != 1:
            return False
        if found.pr_ms is None or found.qt_ms is None:
            return self.effort[1]
        rr_ms = np.nan_to_num(self.rr_ms[beats.kept], nan=found.rr_ms)
        qt_ms = found.qt_ms * np.sqrt(rr_ms / found.rr_ms)
        needed = qt_ms + found.pr_ms + self.epochs.qrs_half_width_ms / 2
        return bool(np.mean(rr_ms < needed) > _CROWDED_SHARE)

    def conduction(self, degree: int = PR_DEGREE) -> PRSeries:
        """PR on the analysed lead, with a polynomial for the T wave under P."""
        found = intervals_of(self.epochs)
        return p_under_t_series(self.epochs, found.pr_ms, found.qrs_onset_ms, degree)

    def pr(self, degree: int = PR_DEGREE) -> Series:
        level_ms = intervals_of(self.epochs).pr_ms
        if not self.t_under_p:
            delays_ms = wave_series(self.epochs).delays_ms[P]  # a late P wave is a short PR
            return self._series(-delays_ms, level_ms, noise_floors_ms(self.epochs)[P])
        fitted, changes_ms = self.conduction(degree), np.full(len(self.shifts), np.nan)
        changes_ms[fitted.rows] = fitted.pr_ms - (level_ms or 0)
        return self._series(changes_ms, level_ms, np.nan)

    def _measurable(self) -> dict[str, Series]:
        found = {}
        with suppress(InputError):  # which here only ever says that there is no such wave to time
            found["qt"] = self.qt
        with suppress(InputError):
            found["pr"] = self.pr()
        return found

    def columns(self) -> dict[str, Any]:
        """The table's columns."""
        beats, series = self.epochs.beats, self._measurable()
        columns = {"sample": beats.found.samples, "time_s": self.times_s, "rr_ms": self.rr_ms}
        for name in ("pr", "qt"):
            own = series.get(name)
            values = beats.column(own.values_ms if own else np.nan)
            centre = np.nanmean(values[beats.kept]) if np.isfinite(values).any() else np.nan
            columns[f"{name}_ms"] = values if own and own.absolute else np.nan * values
            columns[f"{name}_change_ms"] = values - centre
        normal = self.rhythm.rows[self.rhythm.normal]
        return columns | {
            "rr_counted": np.isin(np.arange(len(beats.reasons)), normal),
            "qt_counted": beats.column("qt" in series and series["qt"].counted) == 1,
        }

    @cached_property
    def table(self) -> "pd.DataFrame":
        """A row for each beat found. What was not measured is NaN."""
        import pandas as pd  # which is slow to import

        return pd.DataFrame(self.columns())

    def rhythm_summary(self) -> dict[str, Any]:
        rhythm, spectrum = self.rhythm, self.spectrum
        low, high = (spectrum and spectrum.power_ms2(band) for band in (LF_HZ, HF_HZ))
        names = ("sdnn_ms", "rmssd_ms", "pnn50_percent", "sd1_ms", "sd2_ms")
        return {
            "nn_count": int(rhythm.normal.sum()),
            "nn_percent": self._percent(rhythm.rr_ms[rhythm.normal]),
            **{name: getattr(rhythm, name) for name in names},
            **({} if self.epochs.heart.time_scale == 1 else {"pnn50_percent": None}),
            **{"lf_ms2": low, "hf_ms2": high, "lf_hf": low / high if low and high else None},
        }

    def qt_summary(self) -> dict[str, Any]:
        qt, kept = self.qt, self.epochs.beats.kept
        values, rr_ms = qt.values_ms[qt.counted], self.rr_ms[kept][qt.counted]
        index = interval_scatter.variability_index(self.times_s[kept][qt.counted], values, rr_ms)
        return {
            "qt_count": len(values),
            "qt_percent": self._percent(rr_ms),
            "sdqt_ms": qt.sd_ms,
            "sdqt_floor_ms": qt.floor_ms,
            "stv_qt_ms": interval_scatter.short_term_variability(values, kept[qt.counted]),
            "qtvi": index if qt.absolute else None,
        }

    @one_blas_thread
    def to_dict(self) -> dict[str, Any]:
        """What `beatalign analyse --variability` prints. What is not measured is None."""
        series, found = (
            self._measurable(),
            dict.fromkeys(SUMMARY + COVERAGE) | self.rhythm_summary(),
        )
        if "qt" in series:
            found |= self.qt_summary()
        if pr := series.get("pr"):
            found |= {
                "pr_count": int(pr.counted.sum()),
                "sdpr_ms": pr.sd_ms,
                "sdpr_floor_ms": pr.floor_ms,
            }
        return found

    @property
    def warped_rows(self) -> Indices:
        """The averaged beats behind `modes`: all, or an even sample of very many."""
        count = len(self.epochs.beats.kept)
        return np.arange(0, count, -(-count // _MOST_WARPED))

    def _modes(self, curves: Floats) -> Modes:
        return principal_modes(align(curves, "elastic", max_shift=self.epochs.max_shift))

    @property
    @cached
    def modes(self) -> Modes:
        return self._modes(self.epochs.curves[self.warped_rows])

    @property
    @cached
    def phase_floor(self) -> float:
        """The phase share that these beats would get if their P and T waves never moved."""
        curves = surrogate_of(self.epochs).rigid().draw(0).curves[:, 0]
        return self._modes(self.epochs.zeroed(curves)).phase_share

    def match(self, first: int, second: int) -> ElasticMatch:
        """Between two averaged beats, smoothed as for the Karcher mean."""
        pool = self.epochs.curves[np.r_[first, second, self.warped_rows[::10]]].astype(float)
        return elastic_match(*elastic.smoothed(pool, elastic.smoothing_sd(pool))[:2])
