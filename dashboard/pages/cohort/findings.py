"""A cohort in words and tables: the conclusion, the errors, and the groups' intervals."""

import json
from typing import Any

import numpy as np
from dash import html

from beatalign.core.base.words import counted
from beatalign.core.cohort.group_intervals import group_intervals
from beatalign.core.cohort.metrics import MEASURE_LABELS
from beatalign.core.cohort.scores import Score
from beatalign.core.cohort.study import CLASSIFIERS, Study
from beatalign.dashboard.pages.cohort.figures import View
from beatalign.dashboard.parts import answer, controls
from beatalign.dashboard.server.cohorts import Row

_MOST_LISTED = 50
_RATES = ("sensitivity", "specificity", "accuracy")


def _percent(score: Score, rate: str) -> tuple[str, str] | None:
    """The rate and its 95% interval."""
    share, ends = getattr(score, rate), getattr(score, f"{rate}_ci")
    return ends and (f"{100 * share:.0f}", f"{100 * ends[0]:.0f}–{100 * ends[1]:.0f}")


def _by_lead(study: Study, classifier: str) -> html.Table:
    def cells(lead: str | None) -> list[html.Td]:
        scores = (study.score(measure, lead, classifier) for measure in study.measures)
        found = (_percent(score, rate) for score in scores for rate in _RATES)
        return [html.Td([f"{own[0]} ", html.Small(own[1])] if own else "–") for own in found]

    measures = [html.Th(MEASURE_LABELS[n], colSpan=3, scope="colgroup") for n in study.measures]
    rates = [html.Th(f"{rate.capitalize()}, %", scope="col") for rate in _RATES * len(measures)]
    head = [html.Tr([html.Td(), *measures]), html.Tr([html.Th("Lead", scope="col"), *rates])]
    body = [
        html.Tr([html.Th(lead or "Best three", scope="row"), *cells(lead)])
        for lead in (None, *study.leads)
    ]
    return html.Table([html.Thead(head), html.Tbody(body)], className="data by-lead")


def conclusion(view: View, rows: list[Row], classifier: str) -> list[Any]:
    study, sizes = view.study, np.bincount(view.study.groups)
    score = study.score(view.measure, view.lead, classifier)
    verdict = (
        f"The shape puts {np.trace(score.confusion):,} of {sizes.sum():,} records in their own "
        "group"
    )
    if score.accuracy_ci[0] <= sizes.max() / sizes.sum():
        verdict += ", which is not clearly better than always naming the largest group"
    groups = ", ".join(f"{n:,} {label}" for n, label in zip(sizes, study.labels, strict=True))
    how = (
        f" The groups are {groups}. Each record was judged with its subject left out, by the "
        f"{CLASSIFIERS[classifier].lower()} in {view.lead or 'the best three leads'} "
        f"({MEASURE_LABELS[view.measure]} distance)."
    )
    left_out = [f"{member.title}: {reason}" for member, reason in study.skipped]
    left_out += [
        f"{row.name}: not among the records on offer." for row in rows if not row.reference
    ]
    reasons = html.Ul([html.Li(text) for text in left_out[:_MOST_LISTED]])
    return [
        html.P([html.Strong(f"{verdict}."), how], className="lead-in"),
        html.Details([html.Summary("Scores for every lead"), _by_lead(study, classifier)]),
        html.Details(
            [html.Summary(f"{counted(len(left_out), 'record')} left out"), reasons],
            hidden=not left_out,
        ),
    ]


def rates(view: View, classifier: str) -> list[html.Div]:
    score, labels = view.study.score(view.measure, view.lead, classifier), view.study.labels
    whose = {"accuracy": "all records", "sensitivity": labels[1], "specificity": labels[0]}
    return [
        answer.tile(
            rate.capitalize(),
            found[0],
            "%",
            f"95% CI {found[1]}",
            f"The share of {name} that was put in the right group.",
        )
        for rate, name in whose.items()
        if (found := _percent(score, rate))
    ]


def misclassified(view: View, classifier: str) -> list[Any]:
    study = view.study
    judged = zip(study.members, study.predicted(view.measure, view.lead, classifier), strict=True)
    wrong = [(member, label) for member, label in judged if label != member.label]
    items = []
    for member, label in wrong[:_MOST_LISTED]:
        settings = json.dumps(view.opening(member))
        name = controls.action(member.title, "apply", "btn-link", settings=settings)
        items.append(html.Li([name, f" is {member.label}, and was taken for {label}."]))
    items += [html.Li(f"And {len(wrong) - _MOST_LISTED:,} more.")] * (len(wrong) > _MOST_LISTED)
    heading = html.H2(f"Misclassified records: {len(wrong) or 'none'}")
    return [heading, html.Ul(items, id="misclassified")]


def intervals(study: Study) -> list[Any]:
    def cell(own: Any) -> html.Td:
        if own is None:
            return html.Td("–")
        return html.Td(
            [f"{own[1]:.0f} ", html.Small(f"{own[0]:.0f}–{own[2]:.0f}", className="quiet")]
        )

    body = [
        html.Tr(
            [
                html.Th(name, scope="row"),
                *map(cell, quartiles),
                html.Td("–" if p is None else "<0.001" if p < 0.001 else f"{p:.2g}"),
            ]
        )
        for name, quartiles, p in group_intervals(study)
    ]
    head = html.Tr([html.Td(), *(html.Th(name, scope="col") for name in (*study.labels, "p"))])
    how = (
        "The median and quartiles over the subjects, from each record's first minute. QTc is "
        "Bazett's. p is from the Kruskal-Wallis test, with no correction for five tests."
    )
    table = html.Table([html.Thead(head), html.Tbody(body)], className="data", id="group-intervals")
    return (
        [html.H2("Intervals by group, ms"), table, html.P(how, className="quiet")] if body else []
    )
