"""From records and their labels to distances, means and cross-validated scores.

Wherever a method takes a `lead`, None stands for the three best leads combined.
"""

from collections.abc import Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from beatalign.core.base.arrays import Floats, Indices
from beatalign.core.base.errors import InputError
from beatalign.core.base.leads import lead_key
from beatalign.core.base.progress import stage
from beatalign.core.base.record import Record
from beatalign.core.base.threads import CORES, chunks, one_blas_thread
from beatalign.core.cohort import classify, tasks
from beatalign.core.cohort.classify import Predictions
from beatalign.core.cohort.mds import mds_map, mds_position
from beatalign.core.cohort.members import Member
from beatalign.core.cohort.metrics import ELASTIC, Metric
from beatalign.core.cohort.roster import Roster, enrol, labels_of, with_even_labels
from beatalign.core.cohort.scores import Score, score
from beatalign.core.cohort.signatures import signature

NEAREST_NEIGHBOUR, NEAREST_MEAN = "nearest_neighbour", "nearest_mean"
CLASSIFIERS = {NEAREST_NEIGHBOUR: "Nearest neighbour", NEAREST_MEAN: "Nearest group mean"}
MAX_MEMBERS = 3000
"""The distances of this many 12-lead records take 1.7 GB."""
_RECORDS_A_TASK = 4
_ROWS_A_TASK = 100


@dataclass(frozen=True, eq=False)
class Comparison:
    """The cohort under one measure. The arrays have a first axis of leads."""

    metric: Metric
    distances: Floats
    mean_points: Floats
    mean_curves: Floats
    to_means: Floats
    predictions: dict[str, Predictions]


@dataclass(frozen=True, eq=False)
class Study(Roster):
    """A cohort, compared. Arrays over members follow `members`, and those over groups `labels`."""

    comparisons: dict[str, Comparison]

    @property
    def measures(self) -> tuple[str, ...]:
        return self.kind.measures

    @property
    def times(self) -> Floats:
        """The time axis of signatures and means, in `time_unit`."""
        return self.kind.times

    @property
    def time_unit(self) -> str:
        return self.kind.time_unit

    @property
    def positive(self) -> str | None:
        """The label that sensitivity is about. None with more than two."""
        return self.labels[1] if len(self.labels) == 2 else None

    def lead_index(self, lead: str) -> int:
        keys = [lead_key(name) for name in self.leads]
        if lead_key(lead) not in keys:
            raise InputError(f"The cohort has no lead {lead}. Choose from {', '.join(self.leads)}.")
        return keys.index(lead_key(lead))

    def _rows(self, measure: str, lead: str | None, classifier: str = NEAREST_NEIGHBOUR) -> Indices:
        best = self.comparisons[measure].predictions[classifier].best
        return best if lead is None else np.array([self.lead_index(lead)])

    def best_leads(self, measure: str, classifier: str = NEAREST_NEIGHBOUR) -> tuple[str, ...]:
        """The best on the whole cohort. Combined pictures use these; scores use each fold's own."""
        return tuple(self.leads[row] for row in self._rows(measure, None, classifier))

    def _predicted(self, measure: str, lead: str | None, classifier: str) -> Indices:
        found = self.comparisons[measure].predictions[classifier]
        return found.combined if lead is None else found.by_lead[self.lead_index(lead)]

    def predicted(
        self, measure: str, lead: str | None = None, classifier: str = NEAREST_NEIGHBOUR
    ) -> tuple[str, ...]:
        """The label that each member got while its subject was left out."""
        return tuple(self.labels[group] for group in self._predicted(measure, lead, classifier))

    def score(
        self, measure: str, lead: str | None = None, classifier: str = NEAREST_NEIGHBOUR
    ) -> Score:
        return score(self._predicted(measure, lead, classifier), self.groups, self.subjects)

    def distances(self, measure: str, lead: str | None = None) -> Floats:
        """(members, members)."""
        return self.comparisons[measure].distances[self._rows(measure, lead)].mean(axis=0)

    @one_blas_thread
    def map(self, measure: str, lead: str | None = None) -> Floats:
        """(members, 2): the distances, by multidimensional scaling."""
        return mds_map(self.distances(measure, lead))

    def curves(self, lead: str) -> Floats:
        """(members, samples): the signatures."""
        return self.signatures[:, self.lead_index(lead)]

    def means(self, measure: str, lead: str) -> Floats:
        """(groups, samples): aligned first if the measure is elastic, and otherwise plain."""
        return self.comparisons[measure].mean_curves[self.lead_index(lead)]

    def to_means(self, measure: str, lead: str | None = None) -> Floats:
        """(members, groups): the distances to means that were made without the member's fold."""
        found = self.comparisons[measure]
        if lead is not None:
            return found.to_means[self.lead_index(lead)]
        chosen = found.predictions[NEAREST_MEAN].chosen
        return found.to_means[chosen.T, np.arange(len(chosen))].mean(axis=0)

    @one_blas_thread
    def place(self, record: Record) -> "Placement":
        """Measure a new record against the cohort, which stays as it is."""
        found = signature(record)
        if reason := found.misfit(self.kind, self.leads, self.units):
            raise InputError(f"{record.name} cannot be placed. {reason} Choose another record.")
        curves, members, means = found.curves(self.leads), {}, {}
        for measure, comparison in self.comparisons.items():
            metric = comparison.metric
            own, cohort = metric.points(curves), map(metric.points, self.signatures.swapaxes(0, 1))
            members[measure] = np.array(list(map(metric.distances, own, cohort)))
            means[measure] = np.array(list(map(metric.distances, own, comparison.mean_points)))
        return Placement(self, record.name, curves, members, means)

    def _scores(self, lead: str | None, classifier: str) -> dict[str, Any]:
        return {name: self.score(name, lead, classifier).to_dict() for name in self.measures}

    def to_dict(self) -> dict[str, Any]:
        """What `beatalign cohort --json` prints."""
        return {
            "records": len(self.members),
            "subjects": len(set(self.subjects)),
            "groups": dict(zip(self.labels, np.bincount(self.groups).tolist(), strict=True)),
            "positive": self.positive,
            "combined": self._scores(None, NEAREST_NEIGHBOUR),
            "leads": {lead: self._scores(lead, NEAREST_NEIGHBOUR) for lead in self.leads},
            "nearest_mean": self._scores(None, NEAREST_MEAN),
            "nearest_mean_leads": {lead: self._scores(lead, NEAREST_MEAN) for lead in self.leads},
            "best_leads": {name: list(self.best_leads(name)) for name in self.measures},
            "unused_leads": list(self.unused_leads),
            "skipped": [{"record": member.record, "reason": why} for member, why in self.skipped],
        }


@dataclass(frozen=True, eq=False)
class Placement:
    """Where a new record lies among a cohort. It has no label: similarity is not a diagnosis."""

    study: Study
    name: str
    signatures: Floats
    _to_members: dict[str, Floats]
    _to_means: dict[str, Floats]

    def curve(self, lead: str) -> Floats:
        return self.signatures[self.study.lead_index(lead)]

    def distances(self, measure: str, lead: str | None = None) -> Floats:
        """To each member."""
        return self._to_members[measure][self.study._rows(measure, lead)].mean(axis=0)

    def nearest(
        self, measure: str = ELASTIC, lead: str | None = None, count: int = 5
    ) -> list[tuple[Member, float]]:
        distances = self.distances(measure, lead)
        order = np.argsort(distances, kind="stable")[:count]
        return [(self.study.members[index], float(distances[index])) for index in order]

    @one_blas_thread
    def position(self, measure: str, lead: str | None = None) -> Floats:
        """Its two coordinates on `Study.map`."""
        return mds_position(self.study.distances(measure, lead), self.distances(measure, lead))

    def to_means(self, measure: str, lead: str | None = None) -> Floats:
        """To each group's mean."""
        return self._to_means[measure][self.study._rows(measure, lead, NEAREST_MEAN)].mean(axis=0)


def _compare(roster: Roster, metric: Metric, pool: Executor) -> Comparison:
    groups, subjects, count = roster.groups, roster.subjects, len(roster.members)
    leads = np.ascontiguousarray(roster.signatures.swapaxes(0, 1))
    with stage(0, 0.65, "Measuring distances"):
        jobs = [(metric, curves, rows) for curves in leads for rows in chunks(count, _ROWS_A_TASK)]
        distances = np.concatenate(tasks.run_all(pool, tasks.distance_rows, jobs))
        distances = distances.reshape(len(leads), count, count)
        for matrix in distances:
            matrix += matrix.T.copy()
    with stage(0.65, 1, "Averaging the groups"):
        folds = classify.deal_folds(groups, subjects, [member.title for member in roster.members])
        each_lead = [(metric, curves, groups, subjects, folds) for curves in leads]
        means = tasks.run_all(pool, classify.group_means, each_lead)
    by_mean, to_means = classify.nearest_mean(np.array([m.distances for m in means]), groups, folds)
    by_neighbour = classify.nearest_neighbour(distances, groups, subjects)
    return Comparison(
        metric,
        distances,
        np.array([mean.points for mean in means]),
        np.array([mean.curves for mean in means]),
        to_means,
        {NEAREST_NEIGHBOUR: by_neighbour, NEAREST_MEAN: by_mean},
    )


def _study(members: Sequence[Member], pool: Executor) -> Study:
    records = [member.record for member in members]
    with stage(0, 0.4, "Making signatures"):
        jobs = [(records[part],) for part in chunks(len(records), _RECORDS_A_TASK)]
        batches = tasks.run_all(pool, tasks.read_signatures, jobs)
    roster = enrol(members, [result for batch in batches for result in batch])
    comparisons = {}
    for measure in roster.kind.measures:
        # The elastic measure comes first, and the others take no time beside it.
        with stage(0.4 if measure == ELASTIC else 1, 1):
            comparisons[measure] = _compare(roster, Metric(measure, roster.kind.band), pool)
    return Study(**vars(roster), comparisons=comparisons)


def study(members: Sequence[Member], pool: Executor | None = None) -> Study:
    """Compare and classify the members, on `pool` or else on threads of this process."""
    if len(members) > MAX_MEMBERS:
        raise InputError(
            f"The cohort has {len(members):,} records, and the limit is {MAX_MEMBERS:,}, since "
            "every pair is compared. Take a sample of them."
        )
    members = with_even_labels(members)
    labels_of(members)  # refuses a single label before any record is read
    if pool is not None:
        return _study(members, pool)
    with ThreadPoolExecutor(CORES) as threads:
        return _study(members, threads)
