"""The small F-N chart, read back from its picture."""

import re

import pytest

from riskgrid.workbench.fn_chart import fn_svg
from riskgrid.workbench.verdicts import FnCurve


def test_steps_and_a_sloping_limit_lie_on_their_ticks():
    """F(1) = 1e-4, F(2…10) = 1e-6, and a limit of 1e-3 / N² from N = 10."""
    svg = fn_svg([FnCurve(("all",), [(1, 1e-4), (10, 1e-6)], [(10, 1e-3, 2)])], [], "en")
    x = {int(n): at for at, n in re.findall(r'd="M([\d.]+) \d+V\d+"/><text[^>]*>(\d+)', svg)}
    y = {int(n): at for at, n in re.findall(r' ([\d.]+)H\d+"/><text[^>]*>10<[^>]*>−(\d)', svg)}
    assert re.search(rf'"curve"[^>]*V{y[4]}H{x[1]}V{y[6]}H{x[10]}V999"', svg)
    limit = re.search(rf'"limit"[^>]*d="M{x[10]} {y[5]}L{x[100]} ([\d.]+)"', svg)
    assert float(limit[1]) == pytest.approx(float(y[7]), rel=1e-3, abs=0)
