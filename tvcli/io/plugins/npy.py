"""NumPy's own format. Only numbers are read, so nothing is ever unpickled."""

import io
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from tvcli.errors import TvcliError, message
from tvcli.io.failures import as_damage
from tvcli.io.plugins import Header, Holds, Plugin
from tvcli.picture import axes
from tvcli.picture.disk import blocks
from tvcli.picture.document import Document, Picture, PictureHeader
from tvcli.picture.views import view


class NpyPlugin(Plugin):
    holds = Holds(shape="array", alpha=True, streams=True)

    def read_header(self) -> Header:
        with as_damage(ValueError, TypeError, TokenError):
            is_old = npy.read_magic(self.file) == (1, 0)
            read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
            shape, self._fortran, dtype = read_header(self.file)
        if dtype.kind not in "buif" or dtype.itemsize > 8 or not shape:
            held = "Python objects" if dtype.hasobject else dtype.name if shape else "one value"
            raise TvcliError(f"the array holds {held}; save an array of integers or floats")
        self._stored, self._start = dtype, self.file.tell()
        layout = axes.named(self.options.axes, shape) if self.options.axes else axes.guessed(shape)
        header = PictureHeader(shape, dtype.newbyteorder("="), layout)
        return self.describe([header], header.nbytes)

    def read(self) -> Document:
        (header,) = self.header.pictures
        pixels = self.array(header.shape[:: -1 if self._fortran else 1], self._stored, self._start)
        if self._fortran:
            pixels = view(pixels, range(len(header.shape))[::-1])
        if header.layout.alpha is not None and not self.options.axes:
            remedy = message("name it with {axes}, as S for that or C for channels")
            self.warn(message("the last axis was taken for RGBA; {}", remedy))
        if self.file.seek(0, io.SEEK_END) > self._start + header.nbytes:
            self.lose("what follows the first array is left out; save one array to a file")
        return self.document(Picture(pixels, header.layout))

    def write(self, document: Document) -> None:
        (picture,) = document.pictures
        shape, names = tuple(map(int, picture.pixels.shape)), picture.axes
        header = {"descr": picture.pixels.dtype.str, "fortran_order": False, "shape": shape}
        npy.write_array_header_1_0(self.file, header)
        for block in blocks(picture.pixels):
            self.file.write(np.ascontiguousarray(block).data)
        if document.format != "npy" and names.replace("Q", "I") != axes.guessed(shape).axes:
            self.warn(message("NPY does not name its axes; read this file with {axes:{}}", names))
