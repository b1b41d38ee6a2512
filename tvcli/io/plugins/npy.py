"""NumPy's own format. Only numbers are read, so nothing is ever unpickled."""

import io

import numpy as np
from numpy.lib import format as npy

from tvcli.errors import TvcliError
from tvcli.io.plugins import Holds, InputFile, OutputFile
from tvcli.picture import axes
from tvcli.picture.disk import DiskArray, blocks
from tvcli.picture.document import Document, Loss, Picture, PictureHeader
from tvcli.picture.layout import Pixels
from tvcli.picture.views import view

HOLDS = Holds(shape="array", alpha=True, streams=True)


def read(source: InputFile) -> Document:
    file = source.file
    is_old = npy.read_magic(file) == (1, 0)
    read_header = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    if dtype.kind not in "buif" or dtype.itemsize > 8 or not shape:
        held = "Python objects" if dtype.hasobject else dtype.name if shape else "a single value"
        raise TvcliError(f"the array holds {held}; save an array of integers or floats")
    layout = axes.named(source.options.axes, shape) if source.options.axes else axes.guessed(shape)
    header = PictureHeader(shape, dtype.newbyteorder("="), layout)
    in_memory = source.declare([header], header.nbytes)
    end = file.tell() + header.nbytes
    source.require(end)
    pixels: Pixels = DiskArray(source.reopen(), shape[:: -1 if fortran else 1], dtype, file.tell())
    if in_memory:
        pixels = pixels[()]
    if fortran:
        pixels = view(pixels, range(len(shape))[::-1])
    warnings = []
    if layout.alpha is not None and not source.options.axes:
        remedy = "name it with --axes, as S for that or C for channels"
        warnings.append(f"the last axis was taken for RGBA; {remedy}")
    if file.seek(0, io.SEEK_END) > end:
        warnings.append(Loss("what follows the first array is left out; save one array to a file"))
    return Document((Picture(pixels, layout),), source.format, tuple(warnings))


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    pixels = picture.pixels
    shape = tuple(map(int, pixels.shape))
    header = {"descr": pixels.dtype.str, "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(target.file, header)
    for block in blocks(pixels):
        target.file.write(np.ascontiguousarray(block).data)
    if document.format == "npy" or picture.axes.replace("Q", "I") == axes.guessed(shape).axes:
        return []
    return [f"NPY does not name its axes; read this file with --axes {picture.axes}"]
