"""Convert a picture to the form that a format stores, and name what the format cannot keep."""

from dataclasses import replace

import numpy as np

from tvcli import formats
from tvcli.errors import Message, message
from tvcli.io import exif, plugins
from tvcli.io.plugins import Holds
from tvcli.picture import axes, color, orientation
from tvcli.picture.document import Loss, Picture
from tvcli.picture.views import view

_METADATA = {
    "icc": "ICC profile",
    "exif": "EXIF data",
    "xmp": "XMP data",
    "dpi": "DPI",
    "comment": "comment",
    "durations": "frame timing",
    "channel_names": "channel names",
    "color_tags": "colour space tags",
}
_LAYOUT = {
    "nodata": "nodata value",
    "spacing": "voxel size",
    "maximum": "range of values",
    "optics": "optics",
}


def fit(picture: Picture, format: str) -> tuple[Picture, list[str]]:
    """`picture` as the writer of `format` expects it, and what that loses."""
    holds, name = plugins.load(format).holds, format.upper()
    private = picture.metadata.private
    native = private is not None and private.plugin == formats.FORMATS[format].plugin
    # Some viewers ignore an orientation tag, so another format gets upright pixels instead.
    if native:
        picture = orientation.as_stored(picture)
    else:
        picture = replace(picture, metadata=exif.upright(picture.metadata))
        if holds.axes:
            picture = axes.in_order(picture, holds.axes) or picture
    losses: list[str] = []
    picture = _rescaled(picture, holds, name, losses)
    if holds.shape in ("image", "animation"):
        picture = _as_frames(picture, holds, name, losses)
    if not native and (lost := _lost(picture, holds) + list(private.names if private else ())):
        listed = " or ".join(filter(None, [", ".join(lost[:-1]), lost[-1]]))
        losses.append(f"{name} output does not keep the {listed}")
    return picture, list(map(Loss, losses))


def _rescaled(picture: Picture, holds: Holds, name: str, losses: list[str]) -> Picture:
    """Keep the physical values: through the format's own scaling, or else as floats."""
    if (old := picture.metadata.scaling) is None:
        return picture
    dtype = picture.pixels.dtype
    scaling = old.converted(dtype, picture.layout.maximum)
    picture = picture.with_metadata(scaling=scaling)
    kept = "scaling" in holds.keeps
    if dtype.kind == "f" and not scaling.is_identity and not (kept and dtype == old.dtype):
        return picture.physical()
    if kept or old.is_identity or scaling.is_identity:
        return picture
    sign = "-" if scaling.intercept < 0 else "+"
    formula = f"{scaling.slope:g} x sample {sign} {abs(scaling.intercept):g}"
    remedy = Message("a TIFF with --dtype float32 holds those values", "write NIfTI or FITS")
    losses.append(message("{} cannot say that a sample stands for {}; {}", name, formula, remedy))
    return picture


def _as_frames(picture: Picture, holds: Holds, name: str, losses: list[str]) -> Picture:
    """Axes TYXS, with grey or RGB samples and then alpha, made straight if it has to be."""
    order = [picture.axes.index(axis) if axis in picture.axes else None for axis in "TYXS"]
    picture = picture.with_pixels(view(picture.pixels, order), axes="TYXS")
    if picture.layout.alpha is not None and "premultiplied" not in holds.keeps:
        picture = color.straight_alpha_last(picture)
        if not holds.alpha:  # `output_dtype` has checked that it is opaque
            picture = picture.with_pixels(picture.pixels[..., :-1], alpha=None)
    if (model := picture.metadata.model) and model not in holds.models:
        picture = color.displayed(picture)
        losses.append(f"{name} cannot hold {model}, so it was converted; TIFF would keep it")
    if not holds.grey and (picture.metadata.icc or b"")[16:20] == b"GRAY":
        picture = picture.with_metadata(icc=None)
        losses.append(f"{name} stores grey as RGB, so it does not keep the grey ICC profile")
    if (maximum := picture.layout.maximum) and "maximum" not in holds.keeps:
        if picture.pixels.dtype == np.uint8:
            picture = color.spread(picture)
        else:
            picture = picture.with_pixels(picture.pixels, maximum=None)
            cause = f"{name} cannot say that white is {maximum:g}, so the picture will look dark"
            remedy = Message("write TIFF, or scale them with --dtype uint16", "write TIFF")
            losses.append(message("{}, though its values are kept; {}", cause, remedy))
    return picture


def _lost(picture: Picture, holds: Holds) -> list[str]:
    metadata = picture.metadata
    present = {title: field for field, title in _METADATA.items() if getattr(metadata, field)}
    present |= {t: field for field, t in _LAYOUT.items() if vars(picture.layout)[field] is not None}
    lost = [title for title, field in present.items() if field not in holds.keeps]
    if picture.time_step and "time_step" not in holds.keeps:
        lost.append("time step")
    if metadata.affine is not None and "affine" not in holds.keeps:
        lost.append("position in the scanner")
    if metadata.model and metadata.model not in holds.models:
        lost.append(f"{metadata.model} colour model")
    if picture.layout.premultiplied and "premultiplied" not in holds.keeps:
        lost.append("mark that alpha is premultiplied")
    return lost
