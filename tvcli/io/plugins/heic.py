"""HEIC, read through pi-heif. It is not written, since the only encoder is under the GPL."""

from dataclasses import replace

import numpy as np
import pi_heif

from tvcli.io import exif
from tvcli.io.plugins import Header, Plugin
from tvcli.picture import axes
from tvcli.picture.document import ColorTags, Document, Metadata, Picture, Private


class HeicPlugin(Plugin):
    def read_header(self) -> Header:
        self._heif = file = pi_heif.open_heif(self.file, convert_hdr_to_8bit=False)
        dtype = np.uint16 if file.info["bit_depth"] > 8 else np.uint8
        (width, height), samples = file.size, len(file.mode.partition(";")[0])
        header = axes.frames_header(1, height, width, samples, dtype)
        return self.describe([header], 3 * header.nbytes + len(self.content))

    def read(self) -> Document:
        (header,), file = self.header.pictures, self._heif
        pixels, info = np.array(file), file.info
        tags = info.get("nclx_profile")
        metadata = Metadata(
            icc=info.get("icc_profile") or None,
            xmp=info.get("xmp") or None,
            color_tags=tags
            and ColorTags.unless_srgb(tags["color_primaries"], tags["transfer_characteristics"]),
            private=Private("heic", len(self.content)),  # JPEG output follows the file's size.
        )
        # The library turns the pixels upright, but leaves the tags that would turn them again.
        metadata = exif.upright(exif.attach(metadata, info.get("exif")))
        if len(file) > 1:
            self.lose(f"only the primary image of {len(file)} is read")
        if info.get("depth_images"):
            self.lose("the depth map is left out")
        if info.get("aux"):
            self.lose("the gain map and other auxiliary images are left out")
        if info.get("thumbnails"):
            self.keeps_copy("thumbnail")
        layout = replace(header.layout, premultiplied=file.premultiplied_alpha)
        return self.document(Picture(pixels, layout, metadata))
