"""In the worker: the verdicts and the F-N curves, cut down to what the page shows."""

from collections.abc import Hashable
from dataclasses import dataclass, replace

from riskgrid.core.messages import Message
from riskgrid.results.people.assessment import Assessment, Caveats, assess, find_caveats
from riskgrid.results.people.verdicts import Verdict, group_label, judged_curve
from riskgrid.results.study_result import is_assessed
from riskgrid.site.criteria import Criterion
from riskgrid.site.people import EVERYONE
from riskgrid.workbench.worker_process import Job


@dataclass(frozen=True)
class VerdictRow:
    #: The same for the same criterion of an edited site.
    key: Hashable
    name: Message | str
    subject: Message
    #: Per year.
    value: float
    limit: float
    #: `passed`, `tolerable` or `failed`.
    verdict: str
    #: Where the value is found, and what it leaves out.
    details: tuple[Message | str, ...]
    #: What must be said beside the verdict.
    caveats: tuple[Message, ...]


@dataclass(frozen=True)
class FnCurve:
    #: Whose deaths it counts, and which of them.
    label: tuple[Message | str, ...]
    #: The pairs (n, F(n)) after which it drops.
    steps: list[tuple[int, float]]
    #: The limits that it is judged by, each as (n, limit, slope): F(N) ≤ limit / N^slope from n on.
    limits: list[tuple[int, float, float]]


@dataclass(frozen=True)
class Verdicts:
    rows: list[VerdictRow]
    curves: list[FnCurve]
    #: Expected deaths a year; None for a site with no people.
    collective_risk: float | None
    warnings: list[Message]


def find_verdicts(job: Job, of_base: bool) -> Verdicts | None:
    """Those of the site, or of the base of its variant. None if there is nothing to judge."""
    site = job.base if of_base else job.site
    if site is None or not is_assessed(site):
        return None
    assessment = assess(site, job.progress)
    rows = [_row(verdict, find_caveats(assessment, verdict)) for verdict in assessment.verdicts]
    if assessment.risk is None:
        return Verdicts(rows, [], None, assessment.warnings)
    collective = assessment.risk.deaths.total(EVERYONE)
    return Verdicts(rows, _curves(assessment), collective, assessment.warnings)


def _row(verdict: Verdict, caveats: Caveats) -> VerdictRow:
    criterion = verdict.criterion
    key = repr(replace(criterion, places=())), tuple(place.name for place in criterion.places)
    details = filter(None, (verdict.where, *_left_out(criterion)))
    notes = caveats.notes
    if labels := [limit.label for limit in caveats.model_limits]:
        notes += (Message("criteria.model_limits", labels=labels),)
    figures = verdict.value, verdict.limit, verdict.verdict
    return VerdictRow(key, criterion.name, verdict.subject, *figures, tuple(details), notes)


def _left_out(criterion: Criterion) -> tuple[Message, ...]:
    return tuple(Message(f"criteria.without_{kind}") for kind in criterion.without)


def _curves(assessment: Assessment) -> list[FnCurve]:
    """Everyone's curve, and each other one that a criterion judges."""
    evaluator, everyone = assessment.evaluator, (group_label(EVERYONE),)
    curves = [FnCurve(everyone, evaluator.risk().curve().steps(), [])]
    for criterion in (
        v.criterion for v in assessment.verdicts if v.criterion.measure == "societal"
    ):
        label = (group_label(criterion.who), *_left_out(criterion))
        if criterion.method != "split":
            label += (Message(f"people.method_{criterion.method}"),)
        if criterion.sections == "worst" and evaluator.risk().routes:
            label += (Message("maps.worst_section"),)
        if label not in [curve.label for curve in curves]:
            curves.append(FnCurve(label, judged_curve(evaluator, criterion).steps(), []))
        curve = next(curve for curve in curves if curve.label == label)
        curve.limits.append((criterion.n, criterion.limit, criterion.slope))
    return curves
