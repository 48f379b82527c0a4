"""A field for each part of a set of outcomes, with the footprints fitted once for them all."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskgrid.arrays import Ints
from riskgrid.engine.catalogue import Catalogue
from riskgrid.engine.field import Field
from riskgrid.engine.terms import Terms, terms_of
from riskgrid.hazards.footprint import OUTDOORS
from riskgrid.site.outcomes import OutcomeGroup


def part_fields(
    groups: Sequence[OutcomeGroup], labels: Sequence[Ints], count: int, exact: bool = False
) -> Iterator[Field]:
    """The risk of death outdoors from the outcomes labelled 0, then 1, and so on.

    `labels` has an array for each group, with a label for each of its outcomes.
    """
    catalogue = Catalogue()
    holding: list[list[tuple[Terms, Ints]]] = [[] for _ in range(count)]
    for group, own in zip(groups, labels, strict=True):
        terms = terms_of(group, "death", OUTDOORS, catalogue, exact)
        for label in np.unique(own):
            holding[label].append((terms, own))
    for label, held in enumerate(holding):
        yield Field.of_terms([_only(terms, own == label) for terms, own in held], catalogue)


def _only(terms: Terms, wanted: np.ndarray) -> Terms:
    fast, plain = wanted[terms.rows], wanted[terms.plain.rows]
    left = replace(terms.plain, rows=terms.plain.rows[plain], reach=terms.plain.reach[plain])
    return replace(terms, records=terms.records[fast], rows=terms.rows[fast], plain=left)
