import numpy as np
from numpy.testing import assert_allclose

from riskgrid.results.distances import distances_to
from riskgrid.results.outcome_summary import OutcomeSummary
from riskgrid.scenarios.expansion import outcomes_of

WEATHERS = [(1.5, "F"), (2, "B"), (3, "E"), (5, "D"), (9, "D")]
SCENARIOS = [
    'model = "toxic"\nsubstance = "chlorine"\nmass = 300',
    'model = "toxic"\nsubstance = "chlorine"\nflow = 2\nduration = 600\nheight = 8',
    'model = "flash_fire"\nsubstance = "propane"\nmass = 900\ndrift = true',
]


def test_an_end_states_distances_are_the_greatest_of_all_its_weathers(make_site):
    text = 'crs = "local"\n'
    for speed, stability in WEATHERS:
        text += f'[[wind]]\nfrom = 0\nshare = 0.2\nspeed = {speed}\nstability = "{stability}"\n'
    for keys in SCENARIOS:
        text += f"[[scenario]]\nx = 0\ny = 0\nfrequency = 1e-5\n{keys}\n"
    ends, chances = OutcomeSummary.of(outcomes_of(make_site(text))), [0.01, 0.5, 0.9]
    each = np.hstack([distances_to(group.footprint(), chances) for group in ends.outcomes])
    assert each.shape[1] == len(WEATHERS) * len(SCENARIOS)
    found, _ = ends.distances(np.arange(len(SCENARIOS)), "lethality", chances)
    assert_allclose(found.T, [ends.largest(row) for row in each], rtol=1e-9)
