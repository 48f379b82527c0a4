import pytest
from numba import typeof

from riskgrid.engine.events import outlines, receptors, stream
from riskgrid.engine.kernels import sampling, sweeping
from riskgrid.measures.people import curves
from riskgrid.measures.people.assessment import assess
from riskgrid.measures.people.rehearsal import rehearse
from riskgrid.readers.site_file import load_site


@pytest.mark.parametrize(
    ("name", "modules"),
    [
        ("sample_patches", (sampling, receptors)),
        ("measure", (outlines,)),
        ("count_entries", (sweeping, stream)),
        ("sweep", (sweeping, stream)),
        ("count_deaths", (curves,)),
    ],
)
def test_it_compiles_the_very_kernels_that_a_site_needs(name, modules, samples, monkeypatch):
    signatures, kernel = [], getattr(modules[0], name)

    def noting(*arguments):
        signatures.append(tuple(map(typeof, arguments)))
        return kernel(*arguments)

    for module in modules:
        monkeypatch.setattr(module, name, noting)
    rehearse()
    assert len(signatures) == 1
    assess(load_site(samples / "pumping_station"))
    assert len(signatures) > 1
    assert len(set(signatures)) == 1
