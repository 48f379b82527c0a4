import csv

import numpy as np
import pytest
from scipy import stats

from riskgrid import InputError
from riskgrid.analysis.uncertainty import compute
from riskgrid.analysis.uncertainty.api import uncertainty
from riskgrid.analysis.uncertainty.compute import run_samples
from riskgrid.analysis.uncertainty.draws import uncertain_values
from riskgrid.analysis.uncertainty.summary import summarise_figure
from riskgrid.core.diagnostics import Diagnostics
from riskgrid.core.progress import silent
from riskgrid.engine.field import Field
from riskgrid.engine.grid import Grid
from riskgrid.results.people.verdicts import CriteriaEvaluator
from riskgrid.scenarios.expansion import outcomes_of
from riskgrid.site.criteria import criteria_of

pytestmark = pytest.mark.usefixtures("no_pictures")

LAW = "{ median = 1e-5, error_factor = 3 }"
FACTOR = stats.lognorm(np.log(3) / stats.norm.ppf(0.95))
HEAD = (
    'crs = "local"\n[grid]\nstep = 10\n[contours]\nlevels = [2e-5]\n[[scenario]]\nx = 3\ny = -4\n'
)
DISC = 'model = "zones"\nradii = [50]\nlethality = [1]\n'
PERSON = "[[people]]\nx = 0\ny = 0\ncount = 12\n"
TREE = """
[[scenario]]
name = "Leak"
x = 70
y = 60
frequency = { min = 1e-5, max = 1e-4 }
[[scenario.branch]]
name = "Fire"
probability = { min = 0.1, max = 0.4 }
model = "zones"
radii = [35]
lethality = [0.8]
[[scenario.branch]]
name = "Late"
probability = "rest"
model = "blast"
reduced_mass = 90
"""


def test_one_lognormal_frequency_gives_its_percentiles_in_every_cell(make_site, raster, tmp_path):
    site = make_site(f'{HEAD}frequency = {LAW}\nmodel = "blast"\nreduced_mass = 900')
    uncertainty(site, tmp_path / "out", samples=1000, seed=1)
    (mean,), x, y = raster(tmp_path / "out/risk_mean.tif")
    plain = Field(outcomes_of(site), exact=True).at(x.ravel(), y.ravel()).reshape(x.shape)
    np.testing.assert_allclose(mean, plain * FACTOR.mean(), rtol=0.01, atol=0)
    for name, factor in (("p05", 1 / 3), ("p50", 1), ("p95", 3)):
        found = raster(tmp_path / f"out/risk_{name}.tif")[0][0]
        np.testing.assert_allclose(found, plain * factor, rtol=0.005, atol=0)
    chance = raster(tmp_path / "out/exceedance.tif")[0][0][plain > 0]
    assert np.abs(chance - FACTOR.sf(2e-5 / plain[plain > 0])).max() < 0.002
    error = raster(tmp_path / "out/sampling_error.tif")[0][0]
    assert (error[plain > 0] > 0).all()
    assert (error <= 0.02 * mean).all()


def test_the_grid_holds_a_draw_that_reaches_further(make_site, raster, tmp_path):
    """Closed form: a disc with a uniform radius covers r with the chance (200 − r) / 180."""
    radius = "[{ min = 20, max = 200, value = 30 }]"
    site = make_site(f"{HEAD}frequency = 1e-4\n{DISC.replace('[50]', radius)}")
    result = uncertainty(site, tmp_path / "out", samples=100)
    (chance,), x, y = raster(tmp_path / "out/exceedance.tif")
    assert x.max() > 195
    assert np.abs(chance - np.clip((200 - np.hypot(x - 3, y + 4)) / 180, 0, 1)).max() < 0.0101
    assert result["zones"][0]["p95"] == pytest.approx(np.pi * 191**2, rel=0.06, abs=0)


def test_people_and_criteria_follow_a_lognormal_frequency(make_site):
    limit = '[[criterion]]\nmeasure = "societal"\nn = 10\nlimit = 2e-5'
    result = uncertainty(make_site(f"{HEAD}frequency = {LAW}\n{DISC}{PERSON}{limit}"), samples=400)
    (criterion,) = result["criteria"]
    assert abs(criterion["probability"] - FACTOR.cdf(2)) <= criterion["error"] < 0.02
    assert result["people"]["all"]["collective_risk"]["p95"] == pytest.approx(
        36e-5, rel=0.01, abs=0
    )
    assert result["fn"]["all"]["n"] == list(range(1, 13))
    np.testing.assert_allclose(result["fn"]["all"]["p05"], 1e-5 / 3, rtol=0.01, atol=0)


@pytest.mark.parametrize(
    "swap",
    [
        {"1e-5": LAW, "= 500": "= { median = 500, error_factor = 4 }"},
        {
            "x = 50": "x = { mean = 50, sd = 20 }",
            "4e-5": "4e-5\nfactor = [{ min = 1, max = 3 }, 2]",
        },
        {"count = 14": "count = { min = 5, max = 20 }"},
    ],
)
def test_each_sample_is_the_site_with_its_draws(yard, swap, monkeypatch):
    """The oracle computes every sample whole. Here the fields go through the disk, in bits."""
    monkeypatch.setattr(compute, "_MOST_BYTES", 20_000)
    monkeypatch.setattr(compute, "_MOST_VALUES", 100_000)
    site, grid = yard(TREE, swap), Grid(-100, 200, 10, 37, 29)
    values = uncertain_values(site, Diagnostics())
    with run_samples(site, values, 16, 0, silent, with_field=True) as found:
        (bands,) = found.field.tiles(grid, [grid.whole], [])
    fields = []
    for number, draws in enumerate(found.draws):
        drawn = site.replace(
            {value.address: draw for value, draw in zip(values, draws, strict=True)}
        )
        fields.append(Field(outcomes_of(drawn)).whole(grid))
        if number % 5 == 0:
            evaluator, figures = (
                CriteriaEvaluator(drawn),
                {k: v[..., number] for k, v in found.figures.items()},
            )
            wanted = [v.value / v.limit for v in map(evaluator.verdict, criteria_of(drawn))]
            np.testing.assert_allclose(figures["of_limit"], wanted, rtol=1e-3, atol=0)
            wanted = [evaluator.risk().curve().at(n) for n in found.people.ns]
            np.testing.assert_allclose(figures["fn"][-1], wanted, rtol=1e-6, atol=0)
    wanted = [np.mean(fields, axis=0), *np.percentile(fields, [5, 50, 95], axis=0, method="hazen")]
    np.testing.assert_allclose(bands[:4], wanted, rtol=1e-3, atol=0)


def test_a_block_s_value_is_drawn_once_and_a_row_s_each(make_site, tmp_path):
    head = f'crs = "local"\n{PERSON}[[scenario]]\nfile = "t.csv"\n{DISC}'

    def spread(site):
        result = uncertainty(site, samples=256)
        risk = result["people"]["all"]["collective_risk"]
        return len(result["values"]), risk["p95"] / risk["central"]

    shared = make_site(f"{head}frequency = {LAW}", {"t.csv": "x,y\n0,0\n1,0\n2,0\n3,0"})
    assert spread(shared) == (1, pytest.approx(3, rel=0.015, abs=0))
    table = "x;y;frequency\n" + "".join(f"{x};0;{LAW}\n" for x in range(4))
    count, factor = spread(make_site(head, {"t.csv": table}))
    assert (count, 1.8 < factor < 2.3) == (4, True)
    linked = make_site(head, {"t.csv": table.replace(" }", ", shared = 'pumps' }")})
    assert spread(linked) == (4, pytest.approx(3, rel=0.015, abs=0))


def test_draws_keep_to_the_valid_range_and_to_the_seed(make_site, tmp_path):
    site = make_site(f"{HEAD}frequency = 1e-5\n{DISC.replace('[1]', '[{ mean = 1, sd = 0.1 }]')}")

    def drawn(seed):
        result = uncertainty(site, tmp_path / "out", samples=16, seed=seed)
        assert "50 % of its distribution" in result["warnings"][-1]["text"]
        with (tmp_path / "out/samples.csv").open() as file:
            return [float(row['scenario."scenario 1".lethality']) for row in csv.DictReader(file)]

    first = drawn(1)
    assert max(first) < 1
    assert first == drawn(1) != drawn(2)


def test_what_cannot_be_sampled_is_refused(yard):
    with pytest.raises(InputError, match="no value is uncertain"):
        uncertainty(yard())
    with pytest.raises(InputError, match="16 to"):
        uncertainty(yard(TREE), samples=3)
    with pytest.raises(InputError, match=r"Sample \d+ of the uncertain"):
        uncertainty(yard(TREE.replace('"rest"', "0.7")), samples=16)


def test_the_same_seed_gives_the_same_bytes(make_site, tmp_path):
    site = make_site(f"{HEAD}frequency = {LAW}\n{DISC}")
    for name in "ab":
        uncertainty(site, tmp_path / name, samples=16, seed=3)
    for name in ("summary.json", "contours.gpkg", "risk_p95.tif"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_a_mean_has_an_error_where_all_runs_agree_on_a_jump():
    """Each run of eight has two samples past a jump of 5; one more would add 5/64."""
    found = summarise_figure(0, np.tile([0.0] * 6 + [5.0] * 2, 8))
    assert (found["mean"], found["errors"]["mean"]) == (1.25, 5 / 64)


@pytest.mark.parametrize("flow", ["1", "{ min = 1, max = 3 }"])
def test_plumes_of_many_parts_and_samples_reach_people_as_each_does_alone(make_site, flow):
    plume = f'frequency = {LAW}\nmodel = "toxic"\nsubstance = "chlorine"\nduration = 600\n'
    plume += f"flow = {flow}\n"
    site = make_site(f"{HEAD}{plume}[[scenario]]\nx = 30\ny = 9\n{plume}{PERSON}")
    values = uncertain_values(site, Diagnostics())
    with run_samples(site, values, 8, 0, silent, with_field=False) as found:
        pass
    for number in (0, 7):
        draws = zip(values, found.draws[number], strict=True)
        drawn = site.replace({value.address: draw for value, draw in draws})
        wanted = CriteriaEvaluator(drawn).risk().deaths.total("all")
        assert wanted > 0
        assert found.figures["collective_risk"][-1, number] == pytest.approx(
            wanted, rel=1e-6, abs=0
        )
