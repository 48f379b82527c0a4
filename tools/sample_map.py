"""Draw the map of docs/first-run.md from the pumping station: python tools/sample_map.py"""

from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

import riskgrid

ROOT = Path(__file__).parents[1]
WIDTH = 1700


def main() -> None:
    target = ROOT / "docs" / "map.png"
    with TemporaryDirectory() as folder:
        riskgrid.run(riskgrid.load_site(ROOT / "sample_sites" / "pumping_station"), folder)
        with Image.open(Path(folder, "map_site.png")) as sheet:
            picture = sheet.convert("RGB")
    picture.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    # A palette keeps the file small.
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, kmeans=2).save(target, optimize=True)
    print(f"{target}: {target.stat().st_size // 1000} kB")


if __name__ == "__main__":
    main()
