"""Running studies from the page, and reaching their results."""

import inspect
import io
import json
import re
import zipfile

import pytest
import shapely

import riskgrid
from riskgrid.core.messages import catalogue
from riskgrid.workbench.studies.jobs import list_choices, read_findings, run_study
from riskgrid.workbench.studies.kinds import KINDS, parse_options, result_folder
from riskgrid.workbench.worker_process import Job
from tests.workbench.servers import SMALL_SITE, expect


def test_options_are_read_as_typed_and_faults_name_them():
    typed = {"steps": "10; 2,5", "tolerance": "2 %"}
    assert parse_options(KINDS["resolution"], typed) == {"steps": (10, 2.5), "tolerance": 0.02}
    assert parse_options(KINDS["run"], {"step": " "}) == {}
    with pytest.raises(riskgrid.InputError, match=r"^samples: "):
        parse_options(KINDS["uncertainty"], {"samples": "many"})
    for picked in ({}, {"building": "Office", "unit": "Pump"}):
        with pytest.raises(riskgrid.InputError, match="just one of these: Building, Unit"):
            parse_options(KINDS["place"], picked)


@pytest.mark.parametrize("study", KINDS)
def test_each_option_is_an_argument_and_is_worded(study):
    arguments = inspect.signature(getattr(riskgrid, KINDS[study].function)).parameters
    wording = catalogue("en", "workbench")
    assert f"study_{study}_about" in wording
    for option in KINDS[study].options:
        assert option.key.name in arguments
        assert f"option_{option.key.name}" in wording
        assert option.shown or f"option_{option.key.name}_default" in wording


@pytest.mark.slow
def test_each_analysis_runs_and_is_read_back_from_its_folder(write_site):
    spread = "{ median = 1e-4, error_factor = 3 }"
    text = SMALL_SITE.replace("1e-4", spread).replace("crs =", 'boundary = "Fence"\ncrs =')
    text += '[[plan]]\nfile = "plan.geojson"\n[variant.half]\npeople.Family.count = 1\n'
    fence = {"geometry": shapely.box(-90, -60, 90, 60).__geo_interface__, "type": "Feature"}
    features = [{**fence, "properties": {"name": "Fence"}}]
    plan = json.dumps({"type": "FeatureCollection", "features": features})
    path = write_site(text, {"plan.geojson": plan})
    job = Job(site=riskgrid.load_site(path))
    choices = list_choices(job)
    assert (list(choices["unit"]), list(choices["b"])) == (["Blast"], ["half"])
    given = {"steps": "20; 10", "samples": "16", "unit": "Blast", "b": "half", "step": "10"}
    for study in KINDS.keys() - {"run"}:
        options = parse_options(KINDS[study], {**given, "methodologies": ["purple-book"]})
        folder = result_folder(path, study)
        assert read_findings(job, study, folder, "ru") is None
        run_study(job, KINDS[study].function, path, folder, options)
        found = read_findings(job, study, folder, "ru")
        assert found.blocks
        assert not found.is_outdated
        assert all((folder / name).is_file() for name in found.files)
        assert bool(found.changes) == (study == "place")


@pytest.mark.slow
def test_the_full_study_saves_first_can_be_cancelled_and_gives_its_files(workbench):
    page, server = workbench.open(SMALL_SITE), workbench.server
    server.apply({"scenario.Blast.frequency": 2e-4})
    page.get_by_role("button", name="Studies").click()
    step, run = page.get_by_label("Step of the grid"), page.locator(".study-run button").first
    step.fill("fine")
    typed_into = step.element_handle()
    run.click()
    expect(page.locator(".study-error")).to_contain_text("Step of the grid, m:")
    step.fill("10 m")
    expect(run).to_have_text(re.compile("Save and run"))
    run.click()
    page.get_by_role("button", name="Cancel").click()
    expect(run).to_be_enabled()
    assert not (workbench.folder / "results" / "summary.json").exists()

    run.click()
    with page.expect_popup(timeout=300_000) as report:
        page.get_by_role("link", name="Open the report").click(timeout=300_000)
    report.value.wait_for_selector("main[data-ready]")
    assert report.value.evaluate("origin") == "null"
    # A field that was made anew when the worker answered would have lost what was being typed.
    assert typed_into.evaluate("field => field.isConnected")
    archive = zipfile.ZipFile(io.BytesIO(server.request("/results/run.zip").body))
    summary = json.loads(archive.read("summary.json"))
    assert set(archive.namelist()) == {*summary["outputs"], "summary.json"}
    assert summary["grid"]["step"] == 10
    assert summary["people"]["all"]["collective_risk"] == pytest.approx(6e-4, rel=1e-6, abs=0)
    expect(page.locator(".study-files a")).to_have_count(len(archive.namelist()))
    expect(page.locator(".study-outdated")).to_have_count(0)
    assert len(server.workers()) == 1

    server.apply({"scenario.Blast.frequency": 3e-4})
    expect(page.locator(".study-outdated")).to_be_visible()

    page.get_by_role("button", name="Methods side by side").click()
    page.locator(".study-options .q-select").click()
    page.get_by_role("option", name="Purple Book").click()
    expect(page.locator(".study-options .q-select")).to_contain_text("Purple Book")
