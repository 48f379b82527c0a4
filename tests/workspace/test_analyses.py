import pytest

from riskgrid import Workspace, sensitivity
from riskgrid.scenarios import cases
from riskgrid.scenarios.expansion import incidents_of

PUMPS = """
crs = "local"
people = [{ name = "Crew", x = 12, y = 5, count = 3 }]
""" + "".join(
    f"""
[[scenario]]
name = "{name}"
x = {x}
y = 0
frequency = 1e-4
branch = [{{ probability = 0.1, model = "blast", reduced_mass = 900 }}]
"""
    for name, x in (("A", 0), ("B", 30))
)


def test_an_analysis_of_a_workspace_expands_only_what_it_changes(write_site, monkeypatch):
    path = write_site(PUMPS)
    expected = sensitivity(path, parameters=["scenario.A.frequency"])["parameters"]
    workspace, expanded = Workspace(path), []
    assert not workspace.faults
    add = cases._ScenarioExpander.add
    monkeypatch.setattr(
        cases._ScenarioExpander, "add", lambda self, r: expanded.append(r.id) or add(self, r)
    )
    found = sensitivity(workspace, parameters=["scenario.A.frequency"])["parameters"]
    assert set(expanded) == {"A"}
    assert found[0]["swing"] == pytest.approx(expected[0]["swing"], rel=1e-9, abs=0)


def test_a_workspace_gives_other_functions_a_site_with_trees_of_its_own(write_site):
    workspace = Workspace(write_site(PUMPS))
    before = set(incidents_of(workspace.site))
    workspace.apply({"scenario.A.x": 5})
    assert before.isdisjoint(incidents_of(workspace.site))
