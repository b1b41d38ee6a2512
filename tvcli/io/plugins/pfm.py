"""Portable float maps: grey or RGB, with the bottom row first."""

import re

import numpy as np

from tvcli.io.plugins import Holds, InputFile, OutputFile, trailers
from tvcli.picture import axes
from tvcli.picture.document import Document, Metadata, Picture, Private

HOLDS = Holds(("float32",))


def read(source: InputFile) -> Document:
    header = re.match(rb"P([fF])\s+(\d+)\s+(\d+)\s+(\S+)\s", source.file.read(256))
    if not header:
        raise ValueError("the header is incomplete")
    samples = 3 if header[1] == b"F" else 1
    width, height, scale = int(header[2]), int(header[3]), float(header[4])
    count = height * width * samples
    declared = axes.frames_header(1, height, width, samples, np.float32)
    source.declare([declared], 2 * declared.nbytes)
    source.require(header.end() + 4 * count)
    source.file.seek(header.end())
    values = np.frombuffer(source.file.read(4 * count), "<f4" if scale < 0 else ">f4")
    pixels = values.reshape(declared.shape)[::-1].astype(np.float32)
    trailer = source.file.read()
    names = ("scale factor",) * (abs(scale) != 1) + trailers.names(trailer)
    private = Private("pfm", (abs(scale), trailer), names)
    picture = Picture(pixels, declared.layout, Metadata(private=private))
    return Document((picture,), source.format)


def write(document: Document, target: OutputFile) -> list[str]:
    (picture,) = document.pictures
    _, height, width, samples = picture.pixels.shape
    scale, trailer = picture.private("pfm") or (1.0, b"")
    target.file.write(f"P{'F' if samples == 3 else 'f'}\n{width} {height}\n{-scale}\n".encode())
    target.file.writelines([picture.pixels[0][::-1].astype("<f4").tobytes(), trailer])
    return []
