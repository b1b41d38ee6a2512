"""TIFF and BigTIFF, with ImageJ, OME and GeoTIFF metadata.

tifffile finds the series and decodes them. They are written here, since its writer leaves out
EXIF and GPS directories and gives every page of a series the same tags.
"""

from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.io.plugins.tiff import writer
from tvcli.picture.document import Document


class TiffPlugin(Plugin):
    holds = Holds(
        shape="array",
        alpha=True,
        several=True,
        models=("CMYK", "Lab", "min-is-white"),
        keeps=(
            *("icc", "exif", "xmp", "dpi", "comment", "channel_names", "time_step"),
            *("nodata", "spacing", "maximum", "premultiplied", "optics"),
        ),
        streams=True,
    )

    def read_header(self) -> Header:
        from tvcli.io.plugins.tiff.reader import Reader  # Writing does not need tifffile.

        self._reader = Reader(self)
        return self._reader.header()

    def read(self) -> Document:
        return self.document(*self._reader.pictures())

    def write(self, document: Document) -> None:
        writer.write(document, self)
