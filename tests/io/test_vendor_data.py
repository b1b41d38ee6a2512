"""Data that is found by its position or lies outside the file: maker notes, gaps and sidecars."""

import io
import struct

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.io.making import (
    losses,
    noise,
    opened,
    pillow_bytes,
    ramp,
    rewritten,
    tiff_bytes,
    tiff_file,
)

LENS = b"EF 50mm f/1.8 II"
VENDOR = b"ACME stage positions " * 9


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


def with_gap():
    """Two pages with vendor data between them."""
    with tifffile.TiffWriter(stream := io.BytesIO()) as file:
        file.write(noise((8, 8)), metadata=None)
        file.filehandle.seek(0, io.SEEK_END)
        file.filehandle.write(VENDOR)
        file.write(noise((6, 4)), metadata=None)
    return stream.getvalue()


def test_vendor_data_between_pages_is_a_loss():
    (loss,) = losses(with_gap())
    assert "between the pages" in loss


def test_vendor_data_at_the_end_is_kept_but_a_private_pointer_to_it_is_a_loss():
    def made(pointer):
        return tiff_bytes(noise((8, 8)), metadata=None, extratags=[(65000, "I", 1, pointer, True)])

    assert (rewritten(made(0) + VENDOR)[0].endswith(VENDOR), losses(made(0) + VENDOR)) == (True, [])
    (loss,) = losses(made(len(made(0))) + VENDOR)
    assert "tag 65000" in loss


@pytest.mark.parametrize("nested", [False, True])
def test_an_overview_keeps_its_tags_and_has_the_nodata_value(nested):
    with tifffile.TiffWriter(stream := io.BytesIO()) as file:
        nodata = [(42113, "s", 0, "7", True)]
        file.write(noise((32, 32)), metadata=None, extratags=nodata, subifds=int(nested))
        file.write(noise((16, 16)), metadata=None, description="half", subfiletype=1)
    half = tiff_file(rewritten(stream.getvalue())[0]).series[0].levels[1].keyframe
    assert (half.description, half.nodata) == ("half", 7)


def test_bands_of_one_bit_keep_their_values():
    bits = noise((3, 5, 11)) > 127
    content = tiff_bytes(bits, photometric="minisblack", planarconfig="separate", metadata=None)
    assert_array_equal(tiff_file(rewritten(content)[0]).asarray(), bits, strict=True)


def auxiliary(*values):
    bands = (f"<PAMRasterBand><NoDataValue>{v}</NoDataValue></PAMRasterBand>" for v in values)
    return f"<PAMDataset>{''.join(bands)}</PAMDataset>"


@pytest.mark.parametrize("tag", [[], [(42113, "s", 0, "0", True)]])
def test_the_nodata_value_of_a_sidecar_is_used(cli, tmp_path, tag):
    heights = noise((16, 16), "float32")
    heights[4:8, 4:8] = -9999
    tifffile.imwrite(tmp_path / "a.tif", heights, extratags=tag)
    (tmp_path / "a.tif.aux.xml").write_text(auxiliary("-9.99900000000000E+03"))
    assert "a.tif.aux.xml" in cli("denoise", "a.tif", "-o", "b.tif", "--weight", 50).err
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].nodata == -9999
        assert_array_equal(file.asarray() == -9999, heights == -9999)


@pytest.mark.parametrize("suffix", [".msk", ".aux.xml"])
def test_a_sidecar_that_cannot_be_used_stops_a_run_in_place(cli, tmp_path, suffix):
    (tmp_path / "in").mkdir()
    mask = tiff_bytes(np.full((24, 32), 255, np.uint8))
    contents = {
        tmp_path / "in/a.tif": tiff_bytes(ramp()),
        tmp_path / f"in/a.tif{suffix}": mask if suffix == ".msk" else auxiliary(0, 1, 2).encode(),
    }
    for path, content in contents.items():
        path.write_bytes(content)
    result = cli("denoise", "in", "--in-place", "--weight", 9)
    assert (result.status, f"a.tif{suffix}" in result.err) == (1, True)
    assert {path: path.read_bytes() for path in contents} == contents
