"""Curves whose shape, shifts and noise are all known."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from beatalign.core.base.arrays import Floats
from beatalign.core.base.cache import Value
from beatalign.core.base.options import declared, setting
from beatalign.core.base.resample import read_at
from beatalign.core.simulate import noises, spike
from beatalign.core.simulate.waves import Wave, beat

SHAPES = {
    "beat": "Synthetic ECG beat",
    "record": "The open record's average",
    "spike": "Hodgkin-Huxley spike",
    "p-wave": "P wave, with a T wave sliding under it",
    "t-wave": "T wave that follows the heart rate",
    "nothing": "Nothing: noise alone",
}
_FS = 360.0
_MODE_OFFSET = 0.95  # of the SD, for each of the two modes
_T_WAVE_MV, _T_WAVE_SD_S = 0.3, 0.045
_QTC_MS = 400.0
_T_WAVE_AT_S = (-0.22, -0.08)  # from the P wave's peak


@dataclass(frozen=True)
class Scenario:
    shape: str = setting(
        "Shape", "beat", "The true curve, of which copies are made.", choices=tuple(SHAPES)
    )
    count: int = setting(
        "Curves", 200, "How many copies are made.", low=4, high=2000, slider=(4, 1000, 1)
    )
    law: str = setting(
        "Distribution",
        "normal",
        "How the shifts are spread.",
        choices=("normal", "uniform", "bimodal"),
    )
    jitter: float = setting(
        "Jitter, % of the length", 1.2, "The SD of the shifts.", low=0, high=6, slider=(0, 4, 0.1)
    )
    stretch: float = setting(
        "Duration varies by, %",
        0.0,
        "The SD of each curve's duration, about its main peak.",
        low=0,
        high=20,
        slider=(0, 20, 1),
    )
    gain: float = setting(
        "Amplitude varies by, %",
        0.0,
        "The SD of each curve's size.",
        low=0,
        high=50,
        slider=(0, 50, 1),
    )
    fastest_bpm: float = setting(
        "Fastest rate, bpm",
        100.0,
        "The rate rises from 60 bpm to this, and QT follows Bazett's rule.",
        low=60,
        high=180,
        slider=(60, 180, 5),
    )
    noise: str = setting(
        "Noise", "white", "The kind of noise that is added.", choices=tuple(noises.SPECTRA)
    )
    level: float = setting(
        "Noise, % of the height", 4.0, "The SD of the noise.", low=0, high=200, slider=(0, 50, 0.5)
    )
    seed: int = setting("Seed", 1, "The same seed gives everyone the same curves.", low=0, high=1e9)

    @property
    def rr_ms(self) -> Floats:
        """Before each curve. Only the T wave's rate changes."""
        return 60_000 / np.linspace(
            60, self.fastest_bpm if self.shape == "t-wave" else 60, self.count
        )

    @property
    def qt_ms(self) -> Floats:
        return _QTC_MS * np.sqrt(self.rr_ms / 1000)


SCENARIO_OPTIONS = declared(Scenario)


@dataclass(frozen=True, eq=False)
class Shape(Value):
    """`height` is what noise levels are shares of."""

    values: Floats
    fs: float
    unit: str
    height: float

    @classmethod
    def of(cls, values: Floats, fs: float, unit: str) -> "Shape":
        return cls(values, fs, unit, float(np.ptp(values)) or 1.0)

    @property
    def peak(self) -> int:
        """The sample that times are counted from."""
        departures = np.abs(self.values - np.median(self.values))
        return int(departures.argmax()) if departures.any() else len(self.values) // 2

    @property
    def times_ms(self) -> Floats:
        return (np.arange(len(self.values)) - self.peak) * 1000 / self.fs

    def at(self, positions: Floats) -> Floats:
        """The shape read at (curves, samples) positions."""
        return read_at(self.values, np.zeros(len(positions)), positions)


def built_in_shape(name: str) -> Shape:
    if name == "spike":
        values = spike.hodgkin_huxley()
        return Shape.of(values.copy(), 1000 * len(values) / spike.DURATION_MS, "a.u.")
    if name == "p-wave":
        return Shape.of(beat(np.arange(-54, 54) / _FS, [Wave(0.15, 0, 0.022)]), _FS, "mV")
    if name == "t-wave":
        return Shape.of(
            beat(np.arange(-110, 110) / _FS, [Wave(_T_WAVE_MV, 0, _T_WAVE_SD_S)]), _FS, "mV"
        )
    return Shape.of(beat(np.arange(-96, 160) / _FS) * (name != "nothing"), _FS, "mV")


@dataclass(frozen=True, eq=False)
class Simulation(Value):
    """Shifts are in samples, with zero mean."""

    scenario: Scenario
    shape: Shape
    curves: Floats
    shifts: Floats

    @property
    def shift_sd(self) -> float:
        return self.scenario.jitter / 100 * len(self.shape.values)

    @property
    def max_shift(self) -> float:
        """Room for the largest shift, and for the longest curve's far end."""
        length = len(self.shape.values)
        following = float(np.ptp(self.scenario.qt_ms)) / 1000 * self.shape.fs
        return (
            max(4.5 * self.shift_sd, 0.06 * length)
            + 0.012 * self.scenario.stretch * length
            + following * 0.6
        )

    def true_density(self, shifts: Floats) -> Floats | None:
        """Of the law, at shifts in samples. None without jitter."""
        if self.shift_sd == 0 or np.ptp(self.scenario.qt_ms) > 0:
            return None
        z = shifts / self.shift_sd
        if self.scenario.law == "uniform":
            return (np.abs(z) <= np.sqrt(3)) / (2 * np.sqrt(3) * self.shift_sd)
        offset = _MODE_OFFSET * (self.scenario.law == "bimodal")
        width = np.sqrt(1 - offset**2)
        bells = np.exp(-0.5 * ((z - offset) / width) ** 2) + np.exp(
            -0.5 * ((z + offset) / width) ** 2
        )
        return bells / (2 * np.sqrt(2 * np.pi) * width * self.shift_sd)

    @property
    def bound(self) -> float | None:
        """The Cramér-Rao bound in samples. None where there is no shape to time."""
        times = np.arange(len(self.shape.values))
        slope = np.subtract(*self.shape.at(times + np.array([[0.05], [-0.05]]))) * 10
        if not slope.any():
            return None
        size = self.scenario.level / 100 * self.shape.height
        return size * noises.cramer_rao_bound(slope, self.scenario.noise, self.shape.fs)


def _standard_shifts(law: str, draws: Floats) -> Floats:
    if law == "uniform":
        return (2 * ndtr(draws[0]) - 1) * np.sqrt(3)
    offset = _MODE_OFFSET * (law == "bimodal")
    return np.sqrt(1 - offset**2) * draws[0] + offset * np.sign(draws[1])


def simulate(scenario: Scenario, shape: Shape) -> Simulation:
    """Each curve keeps its own draws when their number or any size is changed."""
    timing, noisy = np.random.default_rng(scenario.seed).spawn(2)
    draws, length = timing.standard_normal((scenario.count, 5)).T, len(shape.values)
    shifts = scenario.jitter / 100 * length * _standard_shifts(scenario.law, draws)
    shifts += scenario.qt_ms / 1000 * shape.fs
    shifts -= shifts.mean()
    durations = np.exp(scenario.stretch / 100 * draws[2])[:, None]
    curves = shape.at(shape.peak + (np.arange(length) - shape.peak - shifts[:, None]) / durations)
    curves *= np.exp(scenario.gain / 100 * draws[3])[:, None]
    if scenario.shape == "p-wave":
        centres = np.interp(ndtr(draws[4]), (0, 1), _T_WAVE_AT_S)[:, None]
        curves += beat(shape.times_ms / 1000 - centres, [Wave(_T_WAVE_MV, 0, _T_WAVE_SD_S)])
    added = noises.noise(scenario.noise, scenario.count, length, shape.fs, noisy)
    return Simulation(scenario, shape, curves + scenario.level / 100 * shape.height * added, shifts)
