"""Maker notes, whose offsets must stay true."""

import struct

import pytest

from tests.io.making import (
    losses,
    opened,
    pillow_bytes,
    ramp,
    rewritten,
)

LENS = b"EF 50mm f/1.8 II"


def directory(*entries):
    return struct.pack("<H", len(entries)) + b"".join(struct.pack("<HHII", *e) for e in entries)


def camera_jpeg(note_at=301, signature=b"", preview_at=0):
    """A JPEG whose maker note counts its offsets from the TIFF header, as Canon's does."""
    lens_at = note_at + len(signature) + 26
    note = signature + directory((1, 2, len(LENS), lens_at), (2, 4, 1, preview_at)) + LENS
    block = b"II*\0\x08\0\0\0" + directory((34665, 4, 1, 26)) + bytes(4)
    block += directory((37500, 7, len(note), note_at))
    return pillow_bytes(ramp(), "jpeg", exif=b"Exif\0\0" + block.ljust(note_at, b"\0") + note)


def note_offsets(content):
    """The file from its TIFF header on, and the offsets of the lens and the preview in that."""
    note = opened(content).getexif().get_ifd(34665)[37500]
    return content[content.index(b"II*\0") :], *struct.unpack_from("<10xI8xI", note)


def test_a_maker_note_can_be_read_after_any_conversion():
    content = camera_jpeg()
    for format in "tiff", "tiff", "jpeg":
        assert not losses(content, format)
        content, _ = rewritten(content, format)
        block, lens_at, _ = note_offsets(content)
        assert (block[lens_at:].startswith(LENS), content.count(LENS)) == (True, 1)


@pytest.mark.parametrize(("signature", "count"), [(b"", 1), (b"Nikon\0\2", 0)])
def test_a_maker_note_that_must_move_is_a_loss_unless_it_counts_from_itself(signature, count):
    content, _ = rewritten(camera_jpeg(60_000, signature), "tiff")
    assert ["maker note" in loss for loss in losses(content, "jpeg")].count(True) == count


def test_a_maker_note_still_points_to_the_preview_after_a_jpeg():
    plain, preview = camera_jpeg(), pillow_bytes(ramp(8, 8), "jpeg")
    content = camera_jpeg(preview_at=len(plain) - plain.index(b"II*\0")) + preview
    out, _ = rewritten(content)
    block, _, preview_at = note_offsets(out)
    assert len(out) != len(content)
    assert block[preview_at:] == preview
