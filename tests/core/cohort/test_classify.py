import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import binomtest

from beatalign.core import elastic_distance
from beatalign.core.cohort import classify
from beatalign.core.cohort.mds import mds_map, mds_position
from beatalign.core.cohort.metrics import Metric
from beatalign.core.cohort.scores import score


def test_nearest_neighbour_agrees_with_deleting_each_subject_in_turn():
    rng = np.random.default_rng(0)
    distances = np.array([cdist(points, points) for points in rng.normal(size=(6, 30, 2))])
    subjects = rng.integers(14, size=30)
    groups = subjects % 3

    def guess(matrix, member, gone):
        others = [j for j in range(30) if subjects[j] not in (subjects[member], gone)]
        return groups[min(others, key=lambda j: matrix[member, j])]

    found = classify.nearest_neighbour(distances, groups, subjects)
    for member, gone in enumerate(subjects):
        rest = np.flatnonzero(subjects != gone)
        right = [sum(guess(lead, j, gone) == groups[j] for j in rest) for lead in distances]
        best = sorted(range(6), key=lambda lead: -right[lead])[:3]
        assert list(found.chosen[member]) == best
        assert found.combined[member] == guess(distances[best].sum(axis=0), member, gone)
        assert list(found.by_lead[:, member]) == [guess(d, member, gone) for d in distances]


@pytest.mark.parametrize("measure", ["elastic", "l2"])
def test_a_members_label_has_no_say_in_its_distances_to_the_means_or_its_leads(measure):
    leads = np.random.default_rng(1).normal(size=(5, 20, 40))
    groups, subjects = np.arange(20) // 10, np.arange(20) // 2
    folds = classify.deal_folds(groups, subjects, [""] * 20)
    assert (folds[::2] == folds[1::2]).all()

    def run(groups):
        means = [
            classify.group_means(Metric(measure, 10), x, groups, subjects, folds) for x in leads
        ]
        return classify.nearest_mean(np.array([m.distances for m in means]), groups, folds)

    (before, near), (after, far) = run(groups), run(np.where(subjects == 0, 1, groups))
    np.testing.assert_array_equal(near[:, :2], far[:, :2])
    np.testing.assert_array_equal(before.chosen[:2], after.chosen[:2])
    assert not np.allclose(near[:, 2:], far[:, 2:])


def test_the_elastic_distance_ignores_timing_and_has_the_public_ones_scale():
    times = np.linspace(0, 1, 161)
    wave, late = (np.sin(4 * np.pi * t) for t in (times, times + 0.06 * np.sin(np.pi * times)))
    metric = Metric("elastic", 20)
    first, *others = metric.points(np.array([wave, late, 4 * late]))
    warped, scaled = metric.distances(first, np.array(others))
    assert scaled == pytest.approx(np.sqrt(8), rel=0.02)  # ‖2q - q‖² is the total variation
    assert scaled == pytest.approx(elastic_distance(wave, 4 * late), rel=0.02)
    assert warped < 0.1 * scaled


def test_scores_have_wilsons_intervals_and_repeats_do_not_narrow_them():
    groups, predicted = np.repeat([0, 1], 10), np.repeat([0, 1, 0, 1], [9, 1, 3, 7])
    found = score(predicted, groups, np.arange(20))
    assert (found.accuracy, found.sensitivity, found.specificity) == (0.8, 0.7, 0.9)
    assert found.sensitivity_ci == pytest.approx(binomtest(7, 10).proportion_ci(method="wilson"))
    thrice = score(*(np.tile(values, 3) for values in (predicted, groups, np.arange(20))))
    assert thrice.accuracy_ci == pytest.approx(found.accuracy_ci)


@pytest.mark.parametrize("height", [1, 0])
def test_points_of_a_plane_or_a_line_and_a_newcomer_keep_their_distances(height):
    points = np.random.default_rng(2).normal(size=(9, 2)) * [3, height]
    distances = cdist(points, points)
    mapped = np.vstack(
        [mds_position(distances[1:, 1:], distances[0, 1:]), mds_map(distances[1:, 1:])]
    )
    np.testing.assert_allclose(cdist(mapped, mapped), distances, atol=1e-8)
