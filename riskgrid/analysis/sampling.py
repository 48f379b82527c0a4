"""Carrying a site's uncertain values through to its field and its people."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from riskgrid.analysis.draws import STATISTICS, Parameter, chance, draw, statistics, summarised
from riskgrid.analysis.sampled_field import Fields, SampledField
from riskgrid.analysis.sampled_people import SampledPeople
from riskgrid.analysis.sampler import Sample, Sampler
from riskgrid.arrays import Floats
from riskgrid.engine.workers import cores, in_order
from riskgrid.measures.people.verdicts import Verdict
from riskgrid.messages import Notice
from riskgrid.progress import Progress
from riskgrid.site.expansion import outcomes_of
from riskgrid.site.model import Site
from riskgrid.site.parameters import about_people


@dataclass(frozen=True)
class Sampled:
    field: SampledField
    #: Shape (samples, parameters).
    draws: Floats
    people: SampledPeople
    #: Each with the samples along its last axis.
    figures: dict[str, Floats]


@contextmanager
def sampled(
    site: Site,
    parameters: Sequence[Parameter],
    samples: int,
    seed: int,
    progress: Progress,
    with_field: bool,
) -> Iterator[Sampled]:
    draws = draw(parameters, samples, seed)
    sampler = Sampler(site, parameters, draws)
    same = not any(about_people(site, s.path) for p in parameters for s in p.slots)
    people = SampledPeople(site, sampler.fixed, same)
    # A batch holds the whole expansion of each of its samples.
    size = int(np.clip(100_000 // len(outcomes_of(site)), 1, people.batch))
    weights = np.zeros((samples, len(sampler.fixed)), np.float32)
    figures: dict[str, Floats] = {}
    with closing(Fields()) as fixed, closing(Fields()) as own:
        for groups in sampler.fixed if with_field else ():
            fixed.add(groups)

        def batches() -> Iterator[list[Sample]]:
            for start in range(0, samples, size):
                batch = [sampler.sample(n) for n in range(start, min(start + size, samples))]
                for number, sample in enumerate(batch, start):
                    progress("Samples", number, samples)
                    weights[number] = sample.weights
                    own.add(sample.own if with_field else ())
                yield batch

        each = in_order(people.figures, batches(), min(cores(), 4), ahead=1)
        for number, row in enumerate(row for rows in each for row in rows):
            for name, values in row.items():
                if name not in figures:
                    figures[name] = np.zeros((*values.shape, samples))
                figures[name][..., number] = values
        yield Sampled(SampledField(fixed, weights, own), draws, people, figures)


def verdict_named(verdict: Verdict, language: str) -> dict[str, str]:
    name = verdict.criterion.name
    return {
        "name": name.text(language) if isinstance(name, Notice) else name,
        "subject": verdict.subject.text(language),
    }


def people_summary(site: Site, found: Sampled) -> dict[str, Any]:
    """The statistics of each figure, beside its value in a plain run."""
    people, figures, language = found.people, found.figures, site.setting("site", "language")
    judge = people.judge(site)
    central = people.of(judge)

    def told(name: str, index: int) -> dict[str, Any]:
        return {"central": float(central[name][index]), **summarised(figures[name][index])}

    summary: dict[str, Any] = {"criteria": [], "people": {}, "subgroups": [], "fn": {}}
    for index, verdict in enumerate(map(judge.verdict, people.criteria)):
        probability, error = chance(figures["met"][index])
        entry = {"verdict": verdict.verdict, "probability": probability, "error": error}
        summary["criteria"].append(
            {**verdict_named(verdict, language), **entry, "of_limit": told("of_limit", index)}
        )
    if people.criteria:
        every = chance(figures["met"].min(axis=0))
        summary["all_criteria"] = dict(zip(("probability", "error"), every, strict=True))
    for index, subgroup in enumerate(people.subgroups):
        entry = {"name": subgroup.name, "individual_risk": told("individual_risk", index)}
        summary["subgroups"].append(entry)
    for index, group in enumerate(people.groups):
        curves = figures["fn"][index]
        summary["people"][group] = {
            "collective_risk": told("collective_risk", index),
            "equivalent_social_cost": told("social_cost", index),
            "f10": {"central": float(central["fn"][index, 9]), **summarised(curves[9])},
        }
        kept = curves.any(axis=1) | (central["fn"][index] > 0)
        summary["fn"][group] = {
            "n": people.ns[kept].tolist(),
            "central": central["fn"][index][kept].tolist(),
            **dict(zip(STATISTICS, statistics(curves[kept])[0].tolist(), strict=True)),
        }
    return summary
