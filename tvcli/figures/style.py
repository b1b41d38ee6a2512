"""The colours and the lettering that previews share."""

import math
from functools import cache

from PIL import Image, ImageDraw, ImageFont

PAPER = "#ffffff"
INK = "#1f2328"
FAINT = "#656d76"
RULE = "#e3e6ea"
ACCENT = "#e8590c"

MARGIN = 16
HEADING = 32
"""The height of a line of text, with the space around it."""


@cache
def font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Pillow's own font, which is the same everywhere. It has ASCII, ± and little else."""
    return ImageFont.load_default(size)


def heading(sheet: Image.Image, left: int, bottom: int, title: str = "", note: str = "") -> None:
    """Write a title, and a quieter note after it, above the point (left, bottom)."""
    pen = ImageDraw.Draw(sheet)
    pen.text((left, bottom - 9), title, INK, font(19), anchor="ls")
    indent = pen.textlength(title + "  ", font(19)) if title else 0
    pen.text((left + indent, bottom - 9), note, FAINT, font(15), anchor="ls")


def fitted(name: str, width: int) -> str:
    """A file's name in the font's own letters, cut at the front to fit a title of `width`."""
    name = "".join(letter if " " <= letter <= "~" else "?" for letter in name)
    endings = (f"...{name[start:]}" if start else name for start in range(len(name) + 1))
    return next((text for text in endings if font(19).getlength(text) <= width), "")


def number(value: float, step: float) -> str:
    """`value`, with enough digits to tell it from one that is `step` away."""
    if not value:
        return "0"
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(step)) + 1
    return f"{float(f'{value:.{max(1, digits)}g}'):.{max(7, digits)}g}"
