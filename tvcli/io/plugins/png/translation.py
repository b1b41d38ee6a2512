"""Convert PNG chunks for other formats: gamma becomes an ICC profile, and text becomes EXIF."""

import struct
from contextlib import suppress

import imagecodecs

from tvcli.io import exif
from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Directory, Tag
from tvcli.io.plugins import Holds
from tvcli.io.plugins.png import ancillary
from tvcli.io.plugins.png.ancillary import DAMAGE, TEXT, OriginalPng
from tvcli.io.plugins.png.chunks import Chunk
from tvcli.picture import color
from tvcli.picture.document import Picture

_COLOUR = (b"gAMA", b"cHRM", b"sRGB")
_UNIT = 100_000
"""PNG stores gamma and chromaticities as multiples of one over this."""
_SRGB = struct.pack(">8I", 31270, 32900, 64000, 33000, 30000, 60000, 15000, 6000)
_SRGB_GAMMA = 2.2
_EXIF_TAGS = {
    b"Title": 269,
    b"Description": ifd.DESCRIPTION,
    b"Source": 272,
    b"Software": 305,
    b"Author": 315,
    b"Copyright": 33432,
}


def translate(picture: Picture, holds: Holds) -> Picture:
    """Move what the other format can store from the private chunks to fields of `Metadata`."""
    kept: OriginalPng = picture.private("png")
    chunks, icc, block = list(kept.chunks), picture.metadata.icc, picture.metadata.exif
    grey = not picture.layout.rgb
    if "icc" in holds.keeps and (holds.grey or not grey):
        # A profile takes precedence over the colour chunks, so those are then no loss.
        icc = icc or _profile(dict(chunks), grey)
        chunks = [chunk for chunk in chunks if not (icc and chunk.kind in _COLOUR)]
    if "exif" in holds.keeps:
        tags, chunks = _tags(chunks, exif.parse(block))
        block = exif.amended(block, tags) if tags else block
    private = kept._replace(chunks=tuple(chunks)).private()
    return picture.with_metadata(icc=icc, exif=block, private=private)


def _profile(chunks: dict[bytes, bytes], grey: bool) -> bytes | None:
    """A profile that is equal to the colour chunks. None if there are none, or they are invalid."""
    if b"cICP" in chunks or chunks.keys().isdisjoint(_COLOUR):
        return None
    try:
        if b"sRGB" in chunks and not grey:
            profile = imagecodecs.cms_profile("srgb")
        else:
            points = [value / _UNIT for value in struct.unpack(">8I", chunks.get(b"cHRM", _SRGB))]
            gamma = _UNIT / int.from_bytes(chunks[b"gAMA"]) if b"gAMA" in chunks else _SRGB_GAMMA
            kind, primaries = ("gray", None) if grey else ("rgb", points[2:])
            profile = imagecodecs.cms_profile(
                kind, whitepoint=points[:2], primaries=primaries, gamma=gamma
            )
    except (*DAMAGE, ZeroDivisionError, imagecodecs.CmsError):
        return None
    return color.undated(profile)


def _tags(chunks: list[Chunk], taken: Directory) -> tuple[Directory, list[Chunk]]:
    """The tags for the text that EXIF has a free place for, and the other chunks."""
    tags: Directory = {}
    rest, tried = list(chunks), set(taken)
    for chunk in chunks:
        code = _EXIF_TAGS.get(chunk.body.partition(b"\0")[0])
        if chunk.kind in TEXT and code and code not in tried:
            tried.add(code)
            with suppress(*DAMAGE):
                tags[code] = Tag.of(ifd.ASCII, ancillary.text(chunk).encode())
                rest.remove(chunk)
    return tags, rest
