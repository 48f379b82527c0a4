import pickle

from riskgrid import load_site
from riskgrid.core.parcels import common_parcel, open_common, open_parcel, parcel
from riskgrid.report.tree_tables import value_rows
from riskgrid.scenarios.expansion import incidents_of, outcomes_of
from riskgrid.site.description import SiteWithResults


def test_a_sent_site_is_not_expanded_again_and_comes_back_as_itself(samples, monkeypatch):
    site = load_site(samples / "lpg_store")
    data, here = common_parcel(SiteWithResults(site), pickle.Pickler)
    there = open_common(data)
    sent = parcel(site, common=here)
    assert len(sent) < 200
    copy = open_parcel(sent, lambda: there)
    assert copy is not site

    monkeypatch.setattr("riskgrid.scenarios.expansion.site_cases", None)
    # These rows depend on which values were read, and that is noted by identity.
    assert value_rows(incidents_of(copy), "ru") == value_rows(incidents_of(site), "ru")
    assert any(row.kind == "input" for row in value_rows(incidents_of(copy)))
    (group,) = open_parcel(parcel([outcomes_of(copy).groups[0]], common=there), lambda: here)
    assert group is outcomes_of(site).groups[0]
