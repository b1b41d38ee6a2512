"""The picture behind `--preview`. Checking its name imports nothing heavy."""

from io import BytesIO
from os import PathLike
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from tvcli.errors import OptionError
from tvcli.figures import MARK

if TYPE_CHECKING:
    from PIL.Image import Image

    from tvcli.io import Picture

FORMATS = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".webp": "webp"}
# The picture is there to show noise, which is the first thing that a lossy codec throws away.
ENCODING: dict[str, dict[str, Any]] = {
    "png": {"compress_level": 3},
    "jpeg": {"quality": 95, "subsampling": 0},
    "webp": {"lossless": True, "method": 0},
}
SOFTWARE_TAG = 305
MOST_CHANNELS = 8
"""Of more channels than this, an evenly spaced choice is shown."""


def check(path: str | PathLike[str], option: str = "preview") -> str:
    """The format that a picture's name asks for."""
    try:
        return FORMATS[PurePath(path).suffix.lower()]
    except KeyError:
        raise OptionError(option, f"must end in .png, .jpg or .webp, not {path}") from None


def draw(
    before: "Picture",
    after: "Picture",
    format: str,
    at: tuple[int, int] | None = None,
    same_scale: bool = False,
) -> bytes:
    """Input, result and removed noise with a zoomed detail, for each channel below the last.

    `at` is the column and the row that the detail is centred on.
    """
    from PIL import Image

    from tvcli.figures import curves, panels, style
    from tvcli.figures.pair import PicturePair
    from tvcli.solvers.grids import is_signal

    count = PicturePair(before, after).parts
    shown = min(count, MOST_CHANNELS)
    pairs = [PicturePair(before, after, part * count // shown, same_scale) for part in range(shown)]
    sheets = [(curves if is_signal(pair.shape) else panels).draw(pair, at) for pair in pairs]
    size = max(sheet.width for sheet in sheets), sum(sheet.height for sheet in sheets)
    image, top = Image.new("RGB", size, style.PAPER), 0
    for sheet in sheets:
        image.paste(sheet, (0, top))
        top += sheet.height
    return encode(image, format)


def encode(image: "Image", format: str) -> bytes:
    """`image` as a file, in a format that `check` gave."""
    stream, exif = BytesIO(), image.getexif()
    exif[SOFTWARE_TAG] = MARK
    image.save(stream, format, exif=exif, **ENCODING[format])
    return stream.getvalue()
