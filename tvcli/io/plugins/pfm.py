"""Portable float maps: grey or RGB, with the bottom row first."""

import re

import numpy as np

from tvcli.io.failures import DamageError
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.picture import axes
from tvcli.picture.document import Document, Metadata, Picture, Private

_HEADER = re.compile(rb"P([fF])\s+(\d+)\s+(\d+)\s+([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s")


class PfmPlugin(Plugin):
    holds = Holds(("float32",))

    def read_header(self) -> Header:
        if not (found := _HEADER.match(self.content[:256])):
            raise DamageError("the header is incomplete")
        self._start, self._scale = found.end(), float(found[4])
        samples = 3 if found[1] == b"F" else 1
        header = axes.frames_header(1, int(found[3]), int(found[2]), samples, np.float32)
        return self.describe([header], header.nbytes)

    def read(self) -> Document:
        (header,), scale = self.header.pictures, abs(self._scale)
        pixels = self.array(
            header.shape, np.dtype("<f4" if self._scale < 0 else ">f4"), self._start
        )
        self.lose_trailer(self._start + header.nbytes)
        private = Private("pfm", scale, () if scale == 1 else ("scale factor",))
        return self.document(Picture(pixels[::-1], header.layout, Metadata(private=private)))

    def write(self, document: Document) -> None:
        (picture,) = document.pictures
        _, height, width, samples = picture.pixels.shape
        scale = picture.private("pfm") or 1.0
        self.file.write(f"P{'F' if samples == 3 else 'f'}\n{width} {height}\n{-scale}\n".encode())
        self.file.write(picture.pixels[0][::-1].astype("<f4").tobytes())
