"""What `inpaint` paints out is gone from the whole file, and the captions stay."""

import base64
import re
import struct
from io import BytesIO
from pathlib import Path

import numpy as np
import OpenEXR
import pydicom
import pytest
import tifffile
from astropy.io import fits
from PIL import Image, PngImagePlugin

from tests.io.making import chunk, noise, opened, pillow_bytes, ramp, tiff_bytes
from tests.io.plugins.test_dicom import dataset, encoded, group
from tests.io.plugins.test_exr import exr_bytes
from tests.io.plugins.test_fits import fits_bytes
from tests.io.plugins.test_jpeg import PREVIEW, STEREO, segment, with_index
from tvcli.io import exif
from tvcli.io.exif import ifd
from tvcli.io.exif.ifd import Dialect, Tag

PIXELS = ramp()
SMALL = pillow_bytes(noise((24, 32, 3)), "jpeg", quality=90)
RAW = noise(768).tobytes()
TEXT = base64.b64encode(SMALL)
CAPTION = b"Harbour at dusk"


def exif_with_thumbnail():
    file, dialect = BytesIO(), Dialect()
    file.write(bytes(8) + SMALL)
    second = dialect.write(file, {513: Tag.of(ifd.LONG, 8), 514: Tag.of(ifd.LONG, len(SMALL))})
    first = dialect.write(file, {270: Tag.of(ifd.ASCII, CAPTION)}, second)
    return exif.PREFIX + dialect.header(first) + file.getvalue()[8:]


def exif_with_note(note):
    tags = {270: Tag.of(ifd.ASCII, CAPTION), ifd.EXIF: {37500: Tag.of(ifd.UNDEFINED, note)}}
    return exif.PREFIX + exif.build(tags, Dialect())[0]


def resource(code, data):
    return struct.pack(">4sH2xI", b"8BIM", code, len(data)) + data + bytes(len(data) % 2)


def in_jpeg(*segments):
    return pillow_bytes(PIXELS, "jpeg", extra=b"".join(segments), comment=CAPTION)


def png_text(key, text):
    info = PngImagePlugin.PngInfo()
    info.add_text(key, text)
    info.add_text("Title", CAPTION)
    return pillow_bytes(PIXELS, "png", pnginfo=info)


def dicom(change):
    change(made := dataset(np.uint16(PIXELS[..., 0]), StudyDescription=CAPTION.decode()))
    return encoded(made)


def with_pixel_data():
    (item := group(Rows=24, Columns=32)).add_new("PixelData", "OB", RAW)
    return [item]


def private(made, vr, value):
    made.private_block(0x0009, "Maker", create=True).add_new(1, vr, value)


LINES = b"&#xA;".join(TEXT[start : start + 76] for start in range(0, len(TEXT), 76))
XMP = b'<x:xmpmeta a="%s"><b>%s</b><c>%s</c></x:xmpmeta>' % (TEXT, LINES, CAPTION)
PHOTOSHOP = resource(0x040C, bytes(28) + SMALL) + resource(0x0404, b"\x1c\2\x78\0\x0f" + CAPTION)
PNG, GIF = png_text("A", "b"), pillow_bytes(PIXELS, "gif", comment=CAPTION)
FILES = {
    **{
        f"{name}.{format}": pillow_bytes(PIXELS, format, **options)
        for format in ("jpeg", "png", "webp")
        for name, options in {
            "thumbnail": {"exif": exif_with_thumbnail()},
            "note": {"exif": exif_with_note(b"OLYMP\0" + b"\0" + SMALL[1:])},
        }.items()
    },
    **{f"xmp.{f}": pillow_bytes(PIXELS, f, xmp=XMP) for f in ("jpeg", "webp", "avif")},
    "photoshop.jpeg": pillow_bytes(
        PIXELS, "jpeg", extra=segment(0xED, b"Photoshop 3.0\0" + PHOTOSHOP)
    ),
    "jfxx.jpeg": in_jpeg(segment(0xE0, b"JFXX\0\x10" + SMALL)),
    "jfif.jpeg": in_jpeg(segment(0xE0, b"JFIF\0\1\1\0\0\1\0\1\x10\x10" + RAW)),
    "extended.jpeg": in_jpeg(segment(0xE1, b"http://ns.adobe.com/xmp/extension/\0" + TEXT)),
    "vendor.jpeg": in_jpeg(segment(0xE4, RAW)),
    "preview.jpeg": with_index(in_jpeg(), (PREVIEW, SMALL)),
    "stereo.jpeg": with_index(in_jpeg(), (STEREO, SMALL)),
    "video.jpeg": in_jpeg() + b"\0\0\0\x18ftypmp42" + RAW,
    "xmp.png": png_text("XML:com.adobe.xmp", XMP),
    "profile.png": png_text("Raw profile type 8bim", f"\n8bim\n9\n{PHOTOSHOP.hex()}"),
    "chunk.png": PNG[:33] + chunk(b"prVw", RAW) + PNG[33:],
    "appended.png": PNG + SMALL,
    "block.gif": GIF[:-1] + b"!\xff\x0bPreview 1.0\xff" + RAW[:255] + b"\0;",
    "xmp.tif": tiff_bytes(PIXELS, extratags=[(700, "B", len(XMP), XMP)]),
    "photoshop.tif": tiff_bytes(PIXELS, extratags=[(34377, "B", len(PHOTOSHOP), PHOTOSHOP)]),
    "tag.tif": tiff_bytes(PIXELS, extratags=[(315, "s", 0, CAPTION), (50000, 7, 768, RAW)]),
    "appended.tif": tiff_bytes(PIXELS, description=CAPTION) + SMALL,
    "icon.dcm": dicom(lambda made: made.update({"IconImageSequence": with_pixel_data()})),
    "sequence.dcm": dicom(lambda made: private(made, "SQ", pydicom.Sequence(with_pixel_data()))),
    "jpeg.dcm": dicom(lambda made: private(made, "OB", SMALL)),
    "preview.exr": exr_bytes(
        (
            {
                "preview": OpenEXR.PreviewImage(
                    np.frombuffer(RAW, OpenEXR.PreviewImage(1, 1).pixels.dtype).reshape(12, 16)
                ),
                "owner": CAPTION.decode(),
            },
            {"Y": np.float32(PIXELS[..., 0])},
        )
    ),
    "preview.fits": fits_bytes(
        fits.PrimaryHDU(PIXELS[..., 0], fits.Header({"OBJECT": CAPTION.decode()})),
        fits.ImageHDU(np.frombuffer(RAW, "u1").reshape(24, 32), name="PREVIEW"),
    ),
}
TRACES = SMALL[-90:-40], RAW[100:150], TEXT[-60:-20], LINES[-30:-10], SMALL[-30:-10].hex().encode()


def shows_it(content):
    return any(trace in content for trace in TRACES)


@pytest.fixture
def inpaint(cli):
    def run(name, *options):
        Path(name).write_bytes(FILES[name])
        Image.fromarray(np.eye(24, 32, dtype=bool)).save("mask.png")
        ran = cli("inpaint", name, "--mask", "mask.png", *options)
        assert ran.status == 0, ran.err
        return ran.err

    return run


@pytest.mark.parametrize("name", FILES)
def test_every_copy_is_dropped_and_named(inpaint, name):
    assert shows_it(FILES[name])
    assert "dropped what could still show" in inpaint(name, "--in-place")
    content = Path(name).read_bytes()
    assert (shows_it(content), CAPTION in content) == (False, True)
    assert content.count(b"\xff\xd8\xff") == name.endswith(".jpeg")


@pytest.mark.parametrize("name", ["thumbnail.jpeg", "xmp.tif"])
def test_a_copy_does_not_reach_another_format(inpaint, name):
    inpaint(name, "-o", "out.webp")
    assert not shows_it(Path("out.webp").read_bytes())


@pytest.mark.parametrize("name", ["thumbnail.jpeg", "video.jpeg", "icon.dcm", "preview.exr"])
def test_denoising_keeps_it(copy, name):
    Path(name).write_bytes(FILES[name])
    copy(name, f"out-{name}")
    assert shows_it(Path(f"out-{name}").read_bytes())


def test_a_maker_note_without_an_image_stays_and_nothing_is_said(inpaint, monkeypatch):
    monkeypatch.setitem(FILES, "a.jpg", pillow_bytes(PIXELS, "jpeg", exif=exif_with_note(RAW)))
    assert "dropped" not in inpaint("a.jpg", "-o", "b.jpg")
    assert opened(Path("b.jpg").read_bytes()).getexif().get_ifd(ifd.EXIF)[37500] == RAW


@pytest.mark.parametrize("place", ["first", "last", "nested"])
def test_a_reduced_tiff_page_is_dropped_or_made_again(inpaint, monkeypatch, place):
    small = np.frombuffer(RAW, "u1").reshape(16, 16, 3)
    pages = [(PIXELS, {"subifds": int(place == "nested")}), (small, {"subfiletype": 1})]
    with tifffile.TiffWriter(stream := BytesIO()) as file:
        for pixels, options in pages[:: -1 if place == "first" else 1]:
            file.write(pixels, **options)
    monkeypatch.setitem(FILES, "a.tif", stream.getvalue())
    assert re.search("dropped|made again", inpaint("a.tif", "--in-place"))
    assert not shows_it(Path("a.tif").read_bytes())
