"""PNG and animated PNG, with all 16 bits and every chunk that stays true of the result."""

from tvcli.io.plugins import Holds
from tvcli.io.plugins.png.reader import read
from tvcli.io.plugins.png.translation import translate
from tvcli.io.plugins.png.writer import write

__all__ = ["HOLDS", "read", "translate", "write"]

HOLDS = Holds(
    ("uint8", "uint16"),
    "animation",
    alpha=True,
    keeps=("icc", "exif", "xmp", "dpi", "comment", "durations"),
)
