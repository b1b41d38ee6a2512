"""OME-TIFF: incomplete files, sets of files, the microscope's metadata, and new files."""

import tracemalloc
from dataclasses import replace
from io import BytesIO

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.io.making import noise, picture, rewritten, tiff_bytes, tiff_file
from tvcli import io
from tvcli.picture.layout import Layout, Optics

PAGES = noise((12, 4, 5))


def xml(*images, uuid=None, before=""):
    root = '<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06"'
    return root + (f' UUID="{uuid}">' if uuid else ">") + before + "".join(images) + "</OME>"


def image(body, z=1, c=2, t=6, number=0, before="", attributes=""):
    return (
        f'<Image ID="Image:{number}">{before}<Pixels DimensionOrder="XYCZT" Type="uint8" '
        f'SizeX="5" SizeY="4" SizeZ="{z}" SizeC="{c}" SizeT="{t}" {attributes}>'
        f"{body}</Pixels></Image>"
    )


def in_file(name, attributes='PlaneCount="12"'):
    return f'<TiffData {attributes}><UUID FileName="{name}">urn:{name}</UUID></TiffData>'


def ome_bytes(text, pages=PAGES):
    return tiff_bytes(pages, description=text, metadata=None, photometric="minisblack")


def pages_of(content):
    return [page.asarray() for page in tiff_file(content).pages]


def saved(source, target):
    with target.open("wb") as stream:
        return io.write(io.read(source), stream, "tiff", name=target.name)


@pytest.mark.parametrize(
    ("count", "shapes"),
    [
        (12, [("TZCYX", (2, 3, 2, 4, 5))]),
        (11, [("ZCYX", (3, 2, 4, 5)), ("ZCYX", (2, 2, 4, 5)), ("ZYX", (1, 4, 5))]),
    ],
)
def test_a_run_that_was_stopped_keeps_its_channels(count, shapes):
    text = xml(image('<TiffData PlaneCount="120"/>', z=3, t=20))
    document = io.read(content := ome_bytes(text, PAGES[:count]))
    assert [(each.axes, each.pixels.shape) for each in document.pictures] == shapes
    assert document.warnings == (f"the file lacks {120 - count} of the planes in its OME metadata",)
    out, warnings = rewritten(content)
    assert (tiff_file(out).ome_metadata, warnings) == (text, [])
    assert_array_equal(pages_of(out), PAGES[:count])


def test_pages_that_are_stored_out_of_order_stay_where_the_xml_says():
    planes = "".join(f'<TiffData FirstC="{k // 6}" FirstT="{k % 6}" IFD="{k}"/>' for k in range(12))
    content = ome_bytes(xml(image(planes)))
    assert_array_equal(picture(content).pixels, PAGES.reshape(2, 6, 4, 5).swapaxes(0, 1))
    assert_array_equal(pages_of(rewritten(content)[0]), PAGES)


@pytest.mark.parametrize("has_uuid", [False, True])
def test_one_position_of_a_set_has_channels_and_stays_in_the_set_under_its_name(tmp_path, has_uuid):
    images = image(in_file("a.tif")), image(in_file("b.tif"), number=1)
    for name, pages in ("a.tif", PAGES // 2), ("b.tif", PAGES):
        text = xml(*images, uuid=f"urn:{name}" if has_uuid else None)
        (tmp_path / name).write_bytes(ome_bytes(text, pages))
    assert picture(tmp_path / "b.tif").axes == "TCYX"
    (tmp_path / "out").mkdir()
    assert not saved(tmp_path / "b.tif", tmp_path / "out/b.tif")
    assert tifffile.tiffcomment(tmp_path / "out/b.tif") == text

    (loss,) = saved(tmp_path / "b.tif", tmp_path / "c.tif")
    assert isinstance(loss, io.Loss)
    assert "FileName" not in tifffile.tiffcomment(tmp_path / "c.tif")
    assert_array_equal(tifffile.imread(tmp_path / "c.tif"), PAGES.reshape(6, 2, 4, 5))


def test_a_renamed_file_does_not_lead_readers_to_its_original(tmp_path):
    (tmp_path / "a.tif").write_bytes(ome_bytes(xml(image(in_file("first name.tif")))))
    assert not saved(tmp_path / "a.tif", tmp_path / "b.tif")
    assert_array_equal(tifffile.imread(tmp_path / "b.tif"), PAGES.reshape(6, 2, 4, 5))


def test_metadata_in_another_file_gets_a_warning():
    content = ome_bytes(xml('<BinaryOnly MetadataFile="a.companion.ome" UUID="urn:a"/>'))
    assert "another file" in io.read(content).warnings[0]


def test_claimed_planes_take_no_memory():
    content = ome_bytes(xml(image('<TiffData PlaneCount="30000000"/>', c=1, t=30_000_000)))
    io.read(ome_bytes(xml(image("<TiffData/>"))))  # so that importing is not measured
    tracemalloc.start()
    shape, peak = picture(content).pixels.shape, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (shape, peak < 1 << 20) == (PAGES.shape, True)


def test_ome_metadata_beside_a_second_description_is_read_and_kept():
    sizes = 'PhysicalSizeX="0.25" PhysicalSizeY="0.25" PhysicalSizeZ="6"'
    text = xml(image("<TiffData/>", z=12, c=1, t=1, attributes=sizes))
    content = tiff_bytes(PAGES, description=text, metadata={"axes": "ZYX"})
    assert picture(content).layout.spacing == (6, 0.25, 0.25)
    out, warnings = rewritten(content)
    before, after = (tiff_file(each).pages.first for each in (content, out))
    assert (after.description, after.description1, warnings) == (text, before.description1, [])


def test_an_axis_that_is_folded_into_another_is_unfolded():
    content = tiff_bytes(noise((2, 3, 2, 4, 5)), ome=True, metadata={"axes": "CHZYX"})
    assert picture(content).axes == "CHZYX"
    assert_array_equal(tiff_file(rewritten(content)[0]).asarray(), tiff_file(content).asarray())


def test_a_pyramid_is_made_again():
    with tifffile.TiffWriter(stream := BytesIO(), ome=True) as file:
        file.write(array := noise((2, 32, 32)), subifds=1, metadata={"axes": "CYX"})
        file.write(array[:, ::2, ::2], subfiletype=1)
    full, half = tiff_file(rewritten(stream.getvalue())[0]).series[0].levels
    assert_array_equal(full.asarray(), array)
    assert_array_equal(half.asarray(), array[:, 1::2, 1::2])


def test_the_optics_are_those_of_the_objective_in_use():
    lenses = '<Objective ID="O:0" LensNA="0.3"/><Objective ID="O:1" LensNA="1.4" Immersion="Oil"/>'
    mode = 'AcquisitionMode="SpinningDiskConfocal"'
    body = f'<Channel Name="DAPI" {mode} EmissionWavelength="0.5" EmissionWavelengthUnit="um"/>'
    body += f"<Channel {mode}/><TiffData/>"
    sizes = 'PhysicalSizeX="0.1" PhysicalSizeY="100" PhysicalSizeYUnit="nm"'
    described = image(body, before='<ObjectiveSettings ID="O:1"/>', attributes=sizes)
    read = picture(ome_bytes(xml(described, before=f"<Instrument>{lenses}</Instrument>")))
    assert read.layout.optics == Optics(1.4, 1.515, (500, None), confocal=True)
    assert (read.layout.spacing, read.layout.unit) == ((0.1, 0.1, 0.1), 1)
    assert read.metadata.channel_names == ("DAPI", "")


@pytest.mark.parametrize(
    ("name", "unit"), [("micron", 1), ("\\u00B5m", 1), ("nm", 1e-3), ("ly", None)]
)
def test_imagej_names_the_unit(name, unit):
    metadata = {"axes": "ZYX", "spacing": 3, "unit": "?" * len(name)}
    content = tiff_bytes(PAGES, imagej=True, resolution=(2, 2), metadata=metadata)
    # Newer versions of tifffile would escape the backslash, which ImageJ itself does not.
    layout = picture(content.replace(b"=" + b"?" * len(name), b"=" + name.encode(), 1)).layout
    assert (layout.spacing, layout.unit) == ((3, 0.5, 0.5), unit)


def from_another_format(pixels, layout, **metadata):
    document = io.Document((io.Picture(pixels, layout, io.Metadata(**metadata)),), "npy")
    warnings = io.write(document, stream := BytesIO(), "tiff")
    return stream.getvalue(), warnings


@pytest.mark.parametrize("axes", ["TZCYX", "CZTYX", "PZCYX"])
def test_a_picture_from_another_format_becomes_ome(axes):
    pixels, names = noise((2, 2, 2, 4, 5), "uint16"), ("α-tubulin", 'a "<b>" & c')
    optics = Optics(1.2, 1.33, (510, 600), confocal=False)
    layout = Layout(axes, spacing=(2, 0.5, 0.25), unit=1000, optics=optics)
    out, warnings = from_another_format(pixels, layout, channel_names=names, comment=b"Note")
    (series,) = tiff_file(out).series
    assert (series.kind, series.axes, warnings) == ("ome", axes, [])
    assert_array_equal(series.asarray(), pixels)
    assert picture(out).layout == replace(layout, spacing=(2000, 500, 250), unit=1)
    assert picture(out).metadata.channel_names == names
    assert series.keyframe.description1 == "Note"


def test_a_voxel_size_that_ome_cannot_take_is_a_loss():
    layout = Layout("ZYX", spacing=(2, 1, 1))
    out, (loss,) = from_another_format(PAGES.astype(np.int64), layout)
    assert (picture(out).axes, isinstance(loss, io.Loss)) == ("ZYX", True)


def test_rgb_needs_no_count_of_samples():
    array = noise((4, 5, 6, 3))
    content = tiff_bytes(array, ome=True, photometric="rgb", metadata={"axes": "ZYXS"})
    document = io.read(content.replace(b'SamplesPerPixel="3"', b" " * 19))
    assert (document.pictures[0].axes, document.warnings) == ("ZYXS", ())


@pytest.mark.parametrize(
    ("metadata", "name"),
    [
        ({"PhysicalSizeX": 0.2, "PhysicalSizeY": 0.2}, "pixel size"),
        ({"Plane": {"PositionX": [3.0, 3.0]}}, "stage position"),
    ],
)
def test_what_another_format_does_not_get_is_named(metadata, name):
    content = tiff_bytes(noise((2, 5, 6)), ome=True, metadata={"axes": "ZYX"} | metadata)
    assert name in rewritten(content, "nifti")[1][0]


def test_a_control_character_in_a_name_leaves_the_xml_well_formed():
    source = io.Picture(noise((2, 5, 6)), Layout("CYX"), io.Metadata(channel_names=("A\0", "<B>")))
    io.write(io.Document((source,), "npy"), stream := BytesIO(), "tiff")
    assert picture(stream.getvalue()).metadata.channel_names == ("A", "<B>")


@pytest.mark.parametrize("ome", [False, True])
def test_a_series_of_labels_is_copied(cli, ome):
    labels = noise((20, 24))
    with tifffile.TiffWriter("a.tif", ome=ome) as file:
        for name in ("nuclei labels", "cells"):
            file.write(labels, metadata={"Name" if ome else "name": name})
    assert "left alone: nuclei labels" in cli("denoise", "a.tif", "--in-place", "--weight", 50).err
    with tifffile.TiffFile("a.tif") as file:
        assert [np.array_equal(each.asarray(), labels) for each in file.series] == [True, False]
