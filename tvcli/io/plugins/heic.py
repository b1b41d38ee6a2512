"""HEIC, read through pi-heif. It is not written, since the only encoder is under the GPL."""

from dataclasses import replace

import numpy as np
import pi_heif

from tvcli.io import exif
from tvcli.io.plugins import Holds, InputFile
from tvcli.picture import axes
from tvcli.picture.document import ColorTags, Document, Loss, Metadata, Picture

HOLDS = Holds()


def read(source: InputFile) -> Document:
    file = pi_heif.open_heif(source.file, convert_hdr_to_8bit=False)
    (width, height), info = file.size, file.info
    samples = len(file.mode.partition(";")[0])
    header = axes.frames_header(1, height, width, samples, "u2" if info["bit_depth"] > 8 else "u1")
    source.declare([header], 3 * header.nbytes)
    pixels, layout = np.array(file), header.layout
    tags = info.get("nclx_profile")
    metadata = Metadata(
        icc=info.get("icc_profile") or None,
        xmp=info.get("xmp") or None,
        color_tags=tags
        and ColorTags.unless_srgb(tags["color_primaries"], tags["transfer_characteristics"]),
    )
    # The library turns the pixels upright, but leaves the tags that would turn them again.
    metadata = exif.upright(exif.attach(metadata, info.get("exif")))
    unread = {
        f"only the primary image of {len(file)} is read": len(file) > 1,
        "the depth map is left out": info.get("depth_images"),
        "the gain map and other auxiliary images are left out": info.get("aux"),
    }
    picture = Picture(pixels, replace(layout, premultiplied=file.premultiplied_alpha), metadata)
    return Document(
        (picture,), source.format, tuple(Loss(text) for text, lost in unread.items() if lost)
    )
