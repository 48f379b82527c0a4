from io import BytesIO

import numpy as np
import pytest
from PIL import Image

from riskgrid.export.png import encode_png, png_size


def test_pillow_reads_back_the_pixels_and_the_resolution():
    pixels = np.random.default_rng(1).integers(0, 256, (7, 13, 3), np.uint8)
    png = encode_png(pixels, 130, "riskgrid 1")
    Image.open(BytesIO(png)).verify()
    image = Image.open(BytesIO(png))
    np.testing.assert_array_equal(np.asarray(image), pixels)
    assert png_size(png) == image.size == (13, 7)
    assert image.info["dpi"] == pytest.approx((130, 130), rel=1e-3, abs=0)
    assert image.info["Software"] == "riskgrid 1"
