"""The Lab's settings, and the trials that they ask for."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from beatalign.core.align.presets import PRESETS, Entry
from beatalign.core.align.registry import METHOD_OPTIONS, METHODS
from beatalign.core.base.arrays import Floats
from beatalign.core.base.cache import Cache, cached, compute_in
from beatalign.core.base.options import Option
from beatalign.core.lab import trials
from beatalign.core.lab.trials import Trial
from beatalign.core.simulate.scenario import (
    SCENARIO_OPTIONS,
    Scenario,
    Shape,
    Simulation,
    built_in_shape,
    simulate,
)

METHOD = Option(
    "lab_method",
    "Method",
    str,
    "trigano-a1",
    "The method that is put to the test.",
    choices=tuple(PRESETS),
)
RIVALS = Option(
    "rivals",
    "Other methods to plot",
    str,
    ["whitened", "woody"],
    "More methods for the plot of error against noise.",
)
# Under names of their own, so that playing here leaves the Analyse tab as it is.
METHOD_SETTINGS = {
    original: replace(METHOD_OPTIONS[original], name=own)
    for original, own in (
        ("block_size", "lab_k"),
        ("reference_weight", "lab_lambda"),
        ("variant", "lab_cost"),
        ("start", "lab_start"),
    )
}
LAB_OPTIONS = (*SCENARIO_OPTIONS.values(), METHOD, *METHOD_SETTINGS.values(), RIVALS)


def _mise(simulation: Simulation, entry: Entry) -> float | None:
    return trials.mise(cached(trials.trial)(simulation, entry), entry)


@dataclass(frozen=True, eq=False)
class Lab:
    """`values` are unchecked settings by name. `own_shape` gives the open record's average."""

    values: Mapping[str, Any]
    cache: Cache
    own_shape: Callable[[], Shape]

    def _get(self, option: Option) -> Any:
        return option.check(self.values.get(option.name))

    @cached_property
    def scenario(self) -> Scenario:
        return Scenario(**{name: self._get(option) for name, option in SCENARIO_OPTIONS.items()})

    @cached_property
    def simulation(self) -> Simulation:
        name = self.scenario.shape
        shape = self.own_shape() if name == "record" else built_in_shape(name)
        return compute_in(self.cache, simulate, self.scenario, shape)

    @cached_property
    def entry(self) -> Entry:
        preset = PRESETS[self._get(METHOD)]
        own = {option.name for option in METHODS[preset.method].options}
        given = tuple(
            (name, self._get(option)) for name, option in METHOD_SETTINGS.items() if name in own
        )
        return replace(preset, options=preset.options + given)

    @property
    def trial(self) -> Trial:
        return compute_in(self.cache, trials.trial, self.simulation, self.entry)

    @property
    def mise(self) -> float | None:
        return compute_in(self.cache, _mise, self.simulation, self.entry)

    @property
    def contenders(self) -> list[Entry]:
        names = str(self.values.get(RIVALS.name, ",".join(RIVALS.default))).split(",")
        return [
            self.entry,
            *(
                entry
                for name, entry in PRESETS.items()
                if name in names and entry.label != self.entry.label
            ),
        ]

    def errors_by_level(self, entry: Entry) -> Floats:
        return compute_in(self.cache, trials.errors_by_level, self.simulation, entry)

    @property
    def search(self) -> tuple[tuple[str, Any], ...]:
        """Trigano A1's options apart from K and λ."""
        return tuple((name, self._get(METHOD_SETTINGS[name])) for name in ("variant", "start"))

    @property
    def errors_by_blocks(self) -> Floats:
        return compute_in(self.cache, trials.errors_by_blocks, self.simulation, self.search)
