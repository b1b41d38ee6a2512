"""Turn stored pixels upright, as a viewer shows them, and back again."""

from tvcli.picture.document import Picture
from tvcli.picture.layout import JpegTables
from tvcli.picture.views import view

# For each EXIF code, the stored axes that run backwards. Codes 5 to 8 also swap Y and X.
_MIRRORED = {2: "X", 3: "YX", 4: "Y", 5: "", 6: "Y", 7: "YX", 8: "X"}


def as_shown(picture: Picture) -> Picture:
    return _turned(picture, picture.metadata.orientation)


def as_stored(picture: Picture) -> Picture:
    code = picture.metadata.orientation
    return _turned(picture, {6: 8, 8: 6}.get(code, code))


def _turned(picture: Picture, code: int) -> Picture:
    axes, spacing, jpeg = picture.axes, picture.layout.spacing, picture.layout.jpeg
    if code == 1 or "Y" not in axes:
        return picture
    order = list(range(len(axes)))
    if code > 4:
        y, x = axes.index("Y"), axes.index("X")
        order[y], order[x] = x, y
        spacing = spacing and (spacing[0], spacing[2], spacing[1])
        jpeg = jpeg and _transposed(jpeg)
    mirrored = [axes.index(axis) for axis in _MIRRORED[code]]
    return picture.with_pixels(view(picture.pixels, order, mirrored), spacing=spacing, jpeg=jpeg)


def _transposed(jpeg: JpegTables) -> JpegTables:
    tables = (tuple(t[8 * x + y] for y in range(8) for x in range(8)) for t in jpeg.quantisation)
    return JpegTables(tuple(tables), jpeg.subsampling[::-1])
