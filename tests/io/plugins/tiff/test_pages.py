import struct
from io import BytesIO

import imagecodecs
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

from tests.io.making import (
    noise,
    npy_bytes,
    opened,
    picture,
    pillow_bytes,
    ramp,
    rewritten,
    tiff_bytes,
    tiff_file,
)
from tvcli import io
from tvcli.errors import TvcliError
from tvcli.io.plugins.tiff import writer

LAYOUTS = [
    {},
    {"byteorder": ">"},
    {"bigtiff": True, "compression": "zstd"},
    {"compression": "lzw", "predictor": True, "rowsperstrip": 5, "byteorder": ">"},
    {"compression": "deflate", "tile": (16, 32)},
    {"tile": (16, 16)},
]
GEO = [
    (33550, "d", 3, (30.0, 30.0, 0.0)),
    (33922, "d", 6, (0, 0, 0, 440720.0, 3751320.0, 0)),
    (34735, "H", 8, (1, 1, 0, 1, 3072, 0, 1, 32611)),
]


def several(*pages):
    with tifffile.TiffWriter(stream := BytesIO()) as file:
        for array, options in pages:
            file.write(array, metadata=None, **options)
    return stream.getvalue()


@pytest.mark.parametrize("dtype", ["u1", "i2", "u4", "f2", "f8"])
@pytest.mark.parametrize("options", LAYOUTS)
@pytest.mark.parametrize("planar", [False, True])
def test_every_layout_is_read_rightly_and_written_losslessly(dtype, options, planar):
    array = noise((2, 3, 21, 37) if planar else (2, 21, 37, 3), dtype)
    config = "separate" if planar else "contig"
    content = tiff_bytes(array, photometric="rgb", planarconfig=config, **options)
    assert_array_equal(picture(content).pixels, array, strict=True)
    out, warnings = rewritten(content)
    file = tiff_file(out)
    assert_array_equal(file.asarray(), array, strict=True)
    assert (file.pages[0].photometric.name, warnings) == ("RGB", [])


@pytest.mark.parametrize("compression", ["raw", "tiff_lzw"])
def test_libtiff_reads_the_output(compression):
    out, _ = rewritten(pillow_bytes(ramp(), "tiff", compression=compression))
    assert_array_equal(opened(out), ramp())


@pytest.mark.parametrize("compression", ["group3", "group4", "raw"])
def test_a_fax_stays_bilevel(compression):
    bits = noise((20, 30)) > 127
    content = pillow_bytes(bits, "tiff", compression=compression)
    assert_array_equal(picture(content).pixels, bits * 255)
    assert_array_equal(opened(rewritten(content)[0]), bits, strict=True)


@pytest.mark.parametrize("dtype", ["bool", "uint8", "uint16"])
def test_min_is_white_is_no_negative(dtype):
    stored = np.array([[0, 1]], dtype)
    content = tiff_bytes(stored, photometric="miniswhite")
    white = 65535 if dtype == "uint16" else 255
    assert picture(content).pixels[0, 0] == white
    assert opened(rewritten(content, "png")[0]).getpixel((0, 0)) == white
    page = tiff_file(rewritten(content)[0]).pages[0]
    assert page.photometric.name == "MINISWHITE"
    assert_array_equal(page.asarray(), stored, strict=True)


@pytest.mark.parametrize(("bits", "dtype"), [(4, "uint8"), (12, "uint16")])
def test_odd_depths_keep_their_values(bits, dtype):
    array = noise((5, 7), dtype, top=2**bits - 1)
    content = tiff_bytes(array, bitspersample=bits)
    assert picture(content).layout.maximum == 2**bits - 1
    page = tiff_file(rewritten(content)[0]).pages[0]
    assert page.bitspersample == bits
    assert_array_equal(page.asarray(), array)
    out, warnings = rewritten(content, "png")
    assert_array_equal(opened(out), array * 17 if bits == 4 else array)
    assert bool(warnings) == (bits == 12)


def test_jpeg_compressed_ycbcr_becomes_lossless_rgb():
    content = tiff_bytes(ramp(), compression="jpeg", photometric="rgb")
    assert tiff_file(content).pages[0].photometric.name == "YCBCR"
    page = tiff_file(rewritten(content)[0]).pages[0]
    assert page.photometric.name == "RGB"
    assert_array_equal(page.asarray(), tiff_file(content).asarray())


def test_plain_ycbcr_becomes_rgb():
    content = pillow_bytes(Image.fromarray(ramp()).convert("YCbCr"), "tiff")
    assert_allclose(picture(content).pixels, ramp(), atol=3)


def test_subsampled_ycbcr_is_unpacked():
    unit = bytes([50, 100, 150, 200, 128, 178])
    fields = {256: 2, 257: 2, 258: 8, 259: 1, 262: 6, 273: 8, 277: 3, 278: 2, 279: 6}
    entries = [struct.pack("<HHII", code, 4, 1, value) for code, value in fields.items()]
    entries.append(struct.pack("<HHIHH", 530, 3, 2, 2, 2))
    content = b"II*\0\x0e\0\0\0" + unit + b"\x0a\0" + b"".join(entries) + bytes(4)
    expected = np.array([[50, 100], [150, 200]])[..., None] + [70, -36, 0]
    assert_array_equal(picture(content).pixels, expected.clip(0, 255))


def test_lab_is_smoothed_across_zero_and_converted_for_other_formats(cli, tmp_path):
    signed = np.zeros((8, 8, 3), np.int8)
    signed[..., 0], signed[..., 1] = 127, np.where(noise((8, 8)) > 127, 2, -2)
    tifffile.imwrite("a.tif", signed.view(np.uint8), photometric="cielab")
    assert cli("dual-fas", "a.tif", "-o", "b.tif", "--weight", 50).status == 0
    with tifffile.TiffFile("b.tif") as file:
        assert file.pages[0].photometric.name == "CIELAB"
        assert np.abs(file.asarray().view(np.int8)[..., 1]).max() <= 1
    red = tiff_bytes(np.uint8([[[138, 81, 70]]]), photometric="cielab")  # sRGB's red, under D50
    assert_allclose(opened(rewritten(red, "png")[0]).getpixel((0, 0)), (255, 0, 0), atol=3)


def test_premultiplied_alpha():
    array = np.uint8([[[100, 50, 0, 102], [0, 0, 0, 0]]])
    content = tiff_bytes(array, photometric="rgb", extrasamples=["assocalpha"])
    assert picture(content).layout.premultiplied
    assert tiff_file(rewritten(content)[0]).pages[0].extrasamples == (1,)
    straight = np.asarray(opened(rewritten(content, "png")[0]))
    assert straight.tolist() == [[[250, 125, 0, 102], [0, 0, 0, 0]]]


def test_a_fourth_band_is_not_alpha():
    content = tiff_bytes(noise((4, 4, 4)), photometric="rgb", extrasamples=["unspecified"])
    assert picture(content).layout.alpha is None
    assert tiff_file(rewritten(content)[0]).pages[0].extrasamples == (0,)


@pytest.fixture
def hyperstack():
    luts = [
        np.arange(256, dtype=np.uint8) * np.uint8(tint)[:, None] for tint in ([1, 0, 0], [0, 1, 1])
    ]
    metadata = {"axes": "TZCYX", "spacing": 2.5, "unit": "um", "finterval": 3, "min": 0, "max": 900}
    metadata |= {"LUTs": luts, "Ranges": (0, 9, 0, 8), "Labels": list("abcdefghijkl")}
    array = noise((2, 3, 2, 6, 7), "uint16")
    return tiff_bytes(array, imagej=True, byteorder=">", resolution=(2, 4), metadata=metadata)


def test_an_imagej_hyperstack_keeps_everything(hyperstack):
    read = picture(hyperstack)
    assert (read.axes, read.layout.spacing) == ("TZCYX", (2.5, 0.25, 0.5))
    before, after = tiff_file(hyperstack), tiff_file(rewritten(hyperstack)[0])
    np.testing.assert_equal(after.imagej_metadata, before.imagej_metadata)
    assert after.pages[0].resolution == (2, 4)
    assert after.series[0].dataoffset is not None, "ImageJ reads a stack as one run"
    assert_array_equal([page.asarray() for page in after.pages], before.asarray().reshape(-1, 6, 7))


def test_a_new_type_drops_only_the_display_ranges(copy, tmp_path, hyperstack):
    (tmp_path / "a.tif").write_bytes(hyperstack)
    copy("a.tif", "b.tif", "--dtype", "float32")
    before = tiff_file(hyperstack).imagej_metadata
    with tifffile.TiffFile("b.tif") as file:
        kept = {key: before[key] for key in before.keys() - {"min", "max", "Ranges"}}
        np.testing.assert_equal(file.imagej_metadata, kept)


def test_a_lookup_table_tints_values_that_are_smoothed_as_they_are():
    array, table = noise((5, 6)), np.outer([0, 257, 0], np.arange(256)).astype(np.uint16)
    content = tiff_bytes(array, imagej=True, colormap=table)
    assert_array_equal(picture(content).pixels, array)
    assert_array_equal(tiff_file(rewritten(content)[0]).pages[0].colormap, table)


def test_ome_series_keep_their_metadata_under_a_new_name_and_type(copy, tmp_path):
    first, second = noise((2, 3, 6, 7), "uint16"), noise((4, 5), "uint16")
    metadata = {"axes": "CZYX", "Channel": {"Name": ["DAPI", "GFP"]}, "PhysicalSizeZ": 500}
    metadata |= {"PhysicalSizeZUnit": "nm", "PhysicalSizeX": 0.1, "PhysicalSizeY": 0.2}
    with tifffile.TiffWriter("a.ome.tif", ome=True) as file:
        file.write(first, photometric="minisblack", metadata=metadata)
        file.write(second)
    copy("a.ome.tif", "b.ome.tif", "--dtype", "float32")
    with tifffile.TiffFile("b.ome.tif") as file:
        assert [(each.kind, each.axes) for each in file.series] == [("ome", "CZYX"), ("ome", "YX")]
        assert_allclose(file.series[0].asarray(), first / 65535, rtol=1e-6)
        assert_allclose(file.series[1].asarray(), second / 65535, rtol=1e-6)
        assert file.ome_metadata.count('Type="float"') == 2
        assert 'Name="GFP"' in file.ome_metadata
    assert io.read(tmp_path / "b.ome.tif").pictures[0].layout.spacing == (0.5, 0.2, 0.1)


def test_one_file_of_an_ome_set_is_read_alone(tmp_path):
    planes = "".join(
        f'<TiffData FirstZ="{z}" IFD="0" PlaneCount="1">'
        f'<UUID FileName="{z}.tif">u{z}</UUID></TiffData>'
        for z in range(2)
    )
    for z in range(2):
        text = (
            f'<?xml version="1.0"?><OME UUID="u{z}"><Image ID="Image:0"><Pixels Type="uint8" '
            'DimensionOrder="XYZCT" SizeX="5" SizeY="4" SizeZ="2" SizeC="1" SizeT="1">'
            f"{planes}</Pixels></Image></OME>"
        )
        array = np.full((4, 5), z + 1, np.uint8)
        tifffile.imwrite(tmp_path / f"{z}.tif", array, description=text, metadata=None)
    assert_array_equal(picture(tmp_path / "1.tif").pixels, array, strict=True)


@pytest.mark.parametrize(
    ("axes", "shape", "dtype"),
    [
        ("ZYX", (3, 6, 7), "uint8"),
        ("ZYX", (3, 6, 7), "float64"),
        ("CYX", (3, 6, 7), "uint16"),
        ("YXC", (6, 7, 3), "uint8"),
        ("XYZ", (6, 7, 3), "uint8"),
        ("CZYX", (2, 4, 6, 7), "float32"),
        ("X", (9,), "float64"),
    ],
)
def test_named_axes_are_written_and_never_become_rgb(axes, shape, dtype):
    array = noise(shape, dtype)
    out, _ = rewritten(npy_bytes(array), "tiff", axes=axes)
    (series,) = tiff_file(out).series
    assert (series.axes, series.keyframe.photometric.name) == (axes, "MINISBLACK")
    assert_array_equal(series.asarray(), array, strict=True)
    assert (picture(out).axes, picture(out).layout.rgb) == (axes, False)


def test_axes_overrule_a_stack_of_three_that_was_saved_as_rgb():
    array = noise((3, 6, 7))
    content = tiff_bytes(array, photometric="rgb", planarconfig="separate")
    file = tiff_file(rewritten(content, axes="zyx")[0])
    assert (file.series[0].axes, len(file.pages)) == ("ZYX", 3)
    assert_array_equal(file.asarray(), array)


def test_pages_keep_their_order_sizes_and_own_tags():
    arrays = [noise((8, 8)), noise((8, 8))[::-1], noise((4, 4)), noise((8, 8)).T]
    content = several(*((array, {"description": f"page {k}"}) for k, array in enumerate(arrays)))
    pages = tiff_file(rewritten(content)[0]).pages
    assert [page.description for page in pages] == [f"page {k}" for k in range(4)]
    np.testing.assert_equal([page.asarray() for page in pages], arrays)
    for format in ("png", "jpeg", "npy"):
        with pytest.raises(TvcliError, match="holds one picture, and this file has 3"):
            rewritten(content, format)


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_a_slice_that_kept_its_stack_s_description_is_read_as_it_is(compression):
    text = "ImageJ=1.54f\nimages=50\nslices=50\n"
    document = io.read(tiff_bytes(ramp(), description=text, compression=compression, metadata=None))
    assert_array_equal(document.pictures[0].pixels, ramp())
    assert "does not match" in document.warnings[0]


def test_a_page_that_the_description_forgets_is_kept():
    with tifffile.TiffWriter(stream := BytesIO()) as file:
        file.write(noise((8, 8)), description="ImageJ=1.54f\nimages=2\nslices=2\n", metadata=None)
        file.write(noise((8, 8)), metadata=None)
        file.write(noise((3, 5)), metadata=None)
    shapes = [page.shape for page in tiff_file(rewritten(stream.getvalue())[0]).pages]
    assert shapes == [(8, 8), (8, 8), (3, 5)]


@pytest.mark.parametrize("nested", [False, True])
def test_overviews_are_made_again_from_the_result(cli, tmp_path, nested):
    array = noise((32, 32))
    main = (array, {"subifds": 1} if nested else {})
    (tmp_path / "a.tif").write_bytes(several(main, (array[::2, ::2], {"subfiletype": 1})))
    assert (
        "overviews were made again" in cli("dual-fas", "a.tif", "-o", "b.tif", "--weight", 30).err
    )
    with tifffile.TiffFile("b.tif") as file:
        full, half = file.series[0].levels
        assert half.keyframe.is_subifd == nested
        assert_array_equal(half.asarray(), full.asarray()[1::2, 1::2])


@pytest.mark.parametrize(("shape", "lost"), [((101, 201), False), ((170, 170), True)])
def test_a_reduced_page_that_is_no_overview_is_a_loss(shape, lost):
    content = several((noise((201, 401)), {}), (noise(shape), {"subfiletype": 1}))
    assert [type(each) for each in io.read(content).warnings] == [io.Loss] * lost


def test_a_mask_page_hides_pixels_and_is_written_again():
    mask = noise((24, 32)) > 60
    content = several((ramp(), {}), (mask, {"subfiletype": 4, "photometric": "mask"}))
    read = picture(content)
    assert_array_equal(read.pixels[..., read.layout.alpha], mask * 255)
    image, hidden = tiff_file(rewritten(content)[0]).pages
    assert_array_equal(image.asarray(), ramp())
    assert hidden.is_mask
    assert_array_equal(hidden.asarray(), mask)


@pytest.mark.parametrize(
    ("dtype", "text", "value"),
    [("int16", "-9999", -9999), ("float32", "-3.4e+38", -3.4e38), ("float32", "nan", np.nan),
     ("float32", "-3.40282e+38", np.finfo("f4").min)],
)  # fmt: skip
def test_georeferencing_is_kept_and_nodata_drags_nothing(cli, dtype, text, value):
    array = np.full((8, 8), 100, dtype)
    array[3:5, 3:5] = value
    tifffile.imwrite("a.tif", array, extratags=[*GEO, (42113, "s", 0, text)], metadata=None)
    assert cli("dual-fas", "a.tif", "-o", "b.tif", "--weight", 50).status == 0
    with tifffile.TiffFile("b.tif") as file:
        assert_allclose(file.asarray(), array, rtol=1e-6)
        tags = file.pages[0].tags
        assert [tags[code].value for code, *_ in GEO] == [values for *_, values in GEO]
        assert tags[42113].value == text


def test_other_formats_name_the_georeferencing_that_they_lose():
    content = tiff_bytes(noise((4, 4)), extratags=[*GEO, (42113, "s", 0, "0")], metadata=None)
    assert rewritten(content, "png")[1] == [
        "PNG output does not keep the nodata value or georeferencing"
    ]


def test_an_output_beyond_32_bit_offsets_is_bigtiff(monkeypatch):
    array = noise((3, 600, 600))
    assert not tiff_file(rewritten(npy_bytes(array), "tiff")[0]).is_bigtiff
    monkeypatch.setattr(writer, "CLASSIC_BYTES", array.nbytes)
    file = tiff_file(rewritten(npy_bytes(array), "tiff")[0])
    assert file.is_bigtiff
    assert_array_equal(file.asarray(), array)


def test_a_stack_that_is_cut_short_is_not_passed_off_as_a_shorter_one():
    content = several(*[(noise((8, 8)), {})] * 4)
    with pytest.raises(TvcliError, match="cut short"):
        io.read(content[: tiff_file(content).pages[3].offset - 2])


def test_a_palette_s_nodata_entry_stays_missing_and_drags_nothing(cli):
    colormap = np.zeros((3, 256), np.uint16)
    colormap[:, 1], colormap[:, 9] = (2570, 5140, 7710), 65535
    indices = np.ones((8, 8), np.uint8)
    indices[:3] = 9
    tifffile.imwrite("a.tif", indices, colormap=colormap, extratags=[(42113, "s", 0, "9")])
    ran = cli("denoise", "a.tif", "-o", "b.tif", "--weight", 50)
    assert "became transparency" in ran.err
    with tifffile.TiffFile("b.tif") as file:
        pixels, page = file.asarray(), file.pages.first
        assert (page.extrasamples, page.tags.valueof(42113)) == ((2,), None)
    assert (pixels[:3, :, 3] == 0).all()
    assert (pixels[3:] == (10, 20, 30, 255)).all()


@pytest.mark.parametrize(("step", "warned"), [(256, False), (257, False), (250, True)])
def test_a_palette_of_more_than_8_bits_is_not_reduced_in_silence(step, warned):
    colormap = np.tile(np.arange(256, dtype=np.uint16) * step, (3, 1))
    assert bool(io.read(tiff_bytes(noise((4, 4)), colormap=colormap)).warnings) == warned


def test_jpeg_compressed_planes():
    planes = np.moveaxis(ramp(), -1, 0)
    strips = [imagecodecs.jpeg8_encode(np.ascontiguousarray(plane), 100) for plane in planes]
    bare = (strip[:2] + strip[20:] for strip in strips)  # libtiff writes no JFIF segment
    options = {"photometric": "rgb", "planarconfig": "separate", "compression": "jpeg"}
    content = tiff_bytes(bare, shape=planes.shape, dtype="uint8", rowsperstrip=32, **options)
    assert_allclose(picture(content).pixels, planes, atol=2)


def test_a_stack_that_may_have_been_saved_as_colour_by_accident_gets_a_warning():
    content = tiff_bytes(noise((4, 5, 6)), photometric="rgb", planarconfig="separate")
    assert "--axes ZYX" in io.read(content).warnings[0]
    assert not io.read(content, io.ReadOptions(axes="SYX")).warnings
    descriptions = (
        tiff_file(each).pages.first.description for each in (content, rewritten(content)[0])
    )
    assert len(set(descriptions)) == 1


def test_unnamed_pages_need_no_axes_as_npy():
    assert not rewritten(tiff_bytes(noise((5, 6, 7))), "npy")[1]


def test_a_scale_that_a_new_type_makes_untrue_is_left_out_and_named(copy):
    items = '<Item name="SCALE" role="scale">0.01</Item><Item name="UNIT">m</Item>'
    tag = (42112, "s", 0, f"<GDALMetadata>{items}</GDALMetadata>")
    tifffile.imwrite("a.tif", noise((4, 5), "uint16"), extratags=[tag])
    assert "GDAL scale" in copy("a.tif", "b.tif", "--dtype", "float32")
    with tifffile.TiffFile("b.tif") as file:
        assert file.gdal_metadata == '<GDALMetadata><Item name="UNIT">m</Item></GDALMetadata>'


def test_what_ome_cannot_follow_is_named(copy):
    tifffile.imwrite("a.ome.tif", noise((2, 5, 6)), metadata={"axes": "ZYX"})
    assert "OME has no float16" in copy("a.ome.tif", "b.tif", "--dtype", "float16")
    assert "OME metadata" in copy("a.ome.tif", "c.tif", "--axes", "TYX")


def test_a_new_tiff_has_the_resolution_tags_that_the_standard_requires():
    tags = tiff_file(rewritten(pillow_bytes(ramp(), "png"), "tiff")[0]).pages.first.tags
    assert [tags.valueof(code) for code in (282, 283, 296)] == [(1, 1), (1, 1), 1]


@pytest.mark.parametrize("orientation", range(1, 9))
def test_ycbcr_is_turned_as_rgb_is(orientation):
    image, tags = Image.fromarray(ramp()), {"tiffinfo": {274: orientation}}
    rgb, ycbcr = (pillow_bytes(image.convert(mode), "tiff", **tags) for mode in ("RGB", "YCbCr"))
    assert_allclose(picture(ycbcr).pixels, picture(rgb).pixels, atol=3)


def test_alpha_is_not_moved_off_the_nodata_value(copy):
    array = np.full((8, 8, 4), 0.5, np.float32)
    array[0, :, :3], array[1, :, 3] = -9999, 0
    tags = [(42113, "s", 0, "-9999", True)]
    tifffile.imwrite("a.tif", array, photometric="rgb", extrasamples=[2], extratags=tags)
    copy("a.tif", "b.tif", "--dtype", "uint8")
    assert not tifffile.imread("b.tif")[1, :, 3].any()
