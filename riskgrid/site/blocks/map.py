"""`[map]`: the sheet and scale of the printed maps."""

from riskgrid.schema.keys import Key
from riskgrid.schema.paper_scale import parse_scale
from riskgrid.site.block import Block

#: The long and the short side, mm (ISO 216).
SHEETS = {"A4": (297, 210), "A3": (420, 297), "A2": (594, 420), "A1": (841, 594), "A0": (1189, 841)}

_KEYS = (
    Key(
        "sheet",
        "the paper size; left out: A4, or A3 for a crowded plan or a long line.",
        "choice",
        aliases=("формат", "лист"),
        choices={name: (name.replace("A", "А"),) for name in SHEETS},
    ),
    Key(
        "orientation",
        "how the sheet lies; left out: as suits the site.",
        "choice",
        aliases=("ориентация",),
        choices={"landscape": ("альбомная",), "portrait": ("книжная",)},
    ),
    Key(
        "scale",
        'the true scale of the site\'s map or of the strips, such as "1:2000".',
        "custom",
        aliases=("масштаб",),
        parse=parse_scale,
    ),
    Key(
        "strips",
        "whether to draw strip maps along line sources; left out: where they are long.",
        "flag",
        aliases=("участки",),
    ),
    Key(
        "names", "whether to name the plan's features.", "flag", default=True, aliases=("подписи",)
    ),
    Key("title", "the title of the maps of risk.", "text", aliases=("заголовок",)),
    Key("credit", "a line on where the plan came from.", "text", aliases=("источник",)),
)

BLOCKS = (Block("map", lambda: _KEYS),)
