import pickle
from contextvars import Context, copy_context

import numpy as np

from riskgrid.engine import workers
from riskgrid.results import contours
from riskgrid.results.study_result import StudyResult

SITE = """
crs = "local"
grid = { step = 0.02, bounds = [-190, -0.1, 230, 0.3] }
contours.levels = [1e-7, 2e-6, 6e-6]
[[scenario]]
x = 3.1
y = 7
frequency = 1e-5
model = "blast"
reduced_mass = 1908
"""


class Pickling:
    """Stands for a cluster: all goes there and back as bytes."""

    def __init__(self):
        self.jobs = []

    def map(self, work, shared, jobs):
        for job in jobs:
            self.jobs.append(work.__module__)
            sent = pickle.loads(pickle.dumps((work, shared, job)))
            yield pickle.loads(pickle.dumps(Context().run(*sent)))


def test_tiles_and_contours_from_other_processes_equal_the_local_ones(make_site, monkeypatch):
    monkeypatch.setattr(contours, "_CROSSINGS_IN_JOB", 1000)
    site, cluster = make_site(SITE), Pickling()

    def compute(workers_elsewhere):
        workers._cluster.set(workers_elsewhere)
        result = StudyResult.of(site)
        return result.contours, result.extremes, np.hstack([v for _, v in result.risk.store])

    here, there = (copy_context().run(compute, each) for each in (None, cluster))
    assert here[:2] == there[:2]
    np.testing.assert_array_equal(here[2], there[2])
    assert cluster.jobs.count("riskgrid.results.tile_jobs") > 10
    assert cluster.jobs.count("riskgrid.results.contours") == 3
