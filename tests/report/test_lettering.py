from io import BytesIO

import numpy as np
import pytest
from matplotlib.text import Text
from PIL import Image

from riskgrid.report.maps.draw import png_bytes
from riskgrid.report.maps.layout import MapPage
from riskgrid.report.maps.lettering import Lettering
from riskgrid.report.maps.paper import Paper


@pytest.mark.parametrize(
    ("words", "style"),
    [
        ("Резервуар № 4, $5", {}),
        ("Pump house\nnorth", {"va": "top", "weight": "bold"}),
        ("Scale 1:500\non sheet 1", {"va": "bottom", "ha": "right"}),
        ("risk 10⁻⁶", {"ha": "center", "rotation": 40}),
    ],
)
def test_the_ink_is_where_matplotlib_puts_it(words, style, monkeypatch):
    """To 0.4 mm a line, as there is no kerning and Matplotlib's releases differ in leading."""

    def ink():
        paper = Paper(MapPage("", 80, 30))
        paper.text((40, 15), words, 7, **style)
        dark = 255 - np.asarray(Image.open(BytesIO(png_bytes(paper.figure, 254))).convert("L"))
        rows, columns = np.nonzero(dark > 100)
        return [columns.min(), columns.max(), rows.min(), rows.max()], int(dark.sum())

    box, amount = ink()
    monkeypatch.setattr(Lettering, "draw", Text.draw)
    usual_box, usual_amount = ink()
    np.testing.assert_allclose(box, usual_box, rtol=0, atol=4 * len(words.splitlines()))
    assert amount == pytest.approx(usual_amount, rel=0.05, abs=0)
