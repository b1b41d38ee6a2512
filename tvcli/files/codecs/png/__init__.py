"""PNG and animated PNG, with all 16 bits and every chunk that stays true of the result."""

from tvcli.files.codecs import Holds
from tvcli.files.codecs.png.reader import read
from tvcli.files.codecs.png.translation import translate
from tvcli.files.codecs.png.writer import write

__all__ = ["HOLDS", "read", "translate", "write"]

HOLDS = Holds(
    ("uint8", "uint16"),
    "animation",
    alpha=True,
    keeps=("icc", "exif", "xmp", "dpi", "comment", "durations"),
)
