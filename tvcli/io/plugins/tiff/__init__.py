"""TIFF and BigTIFF, with ImageJ, OME and GeoTIFF metadata.

tifffile finds the series and decodes them. They are written here, since its writer leaves out
EXIF and GPS directories and gives every page of a series the same tags.
"""

from tvcli.io.plugins import Holds, InputFile
from tvcli.io.plugins.tiff.writer import write
from tvcli.picture.document import Document

__all__ = ["HOLDS", "read", "write"]

HOLDS = Holds(
    shape="array",
    alpha=True,
    several=True,
    models=("CMYK", "Lab", "min-is-white"),
    keeps=(
        *("icc", "exif", "xmp", "dpi", "comment", "channel_names"),
        *("nodata", "spacing", "maximum", "premultiplied"),
    ),
    streams=True,
)


def read(source: InputFile) -> Document:
    from tvcli.io.plugins.tiff import reader  # it imports tifffile, which writing does not need

    return reader.read(source)
