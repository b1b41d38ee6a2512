"""DICOM files and series, and numbered slices."""

from io import BytesIO

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydicom import uid
from pydicom.encaps import encapsulate

from tests.io.making import ICC, noise, opened, picture, pillow_bytes, ramp, rewritten
from tvcli import io
from tvcli.errors import TvcliError


def dataset(pixels, height=0.0, series="1.2.3", bits=16, **attributes):
    """A coronal slice, so its normal runs along the patient's Y."""
    made = pydicom.Dataset()
    made.set_pixel_data(pixels, "RGB" if pixels.shape[-1] == 3 else "MONOCHROME2", bits)
    made.update(
        {
            "SOPClassUID": uid.CTImageStorage,
            "SeriesInstanceUID": series,
            "PatientName": "Phantom^Plastic",
            "ImageType": ["ORIGINAL", "PRIMARY", "AXIAL"],
            "ImagePositionPatient": [10, height, 30],
            "ImageOrientationPatient": [1, 0, 0, 0, 0, -1],
            "PixelSpacing": [0.5, 0.75],
            "SliceThickness": 2.5,
        }
        | attributes
    )
    return made


def encoded(made):
    made.save_as(stream := BytesIO(), enforce_file_format=True)
    return stream.getvalue()


def decoded(content):
    return pydicom.dcmread(BytesIO(content))


def saved(folder, datasets):
    """The paths of the datasets, with names that sort backwards."""
    paths = [folder / f"IM{900 - index}" for index in range(len(datasets))]
    for path, made in zip(paths, datasets, strict=True):
        path.write_bytes(encoded(made))
    return sorted(paths)


def written_slices(document):
    for _, part in io.split_slices(document):
        stream = BytesIO()
        assert io.write(part, stream, document.format) == []
        yield stream.getvalue()


def test_an_output_is_derived_and_keeps_everything_else():
    made = dataset(noise((5, 6), "uint16", 4095), bits=12, RescaleIntercept=-1024, RescaleSlope=1)
    made.private_block(0x0009, "Maker", create=True).add_new(1, "LO", "Protocol")
    made.preamble = b"II*\0".ljust(128, b"\0")
    before = decoded(content := encoded(made))
    after = decoded(rewritten(content)[0])
    assert_array_equal(after.pixel_array, before.pixel_array)
    changed = {each.keyword for each in before if each != after[each.tag]}
    assert changed == {"ImageType", "SOPInstanceUID", "SeriesInstanceUID"}
    assert after.ImageType == ["DERIVED", "PRIMARY", "AXIAL"]
    assert after.file_meta.MediaStorageSOPInstanceUID == after.SOPInstanceUID
    assert after.SOPInstanceUID.is_valid
    assert after.SourceImageSequence[0].ReferencedSOPInstanceUID == before.SOPInstanceUID


def test_files_of_one_run_stay_one_series():
    def series_uid(height, derivation):
        document = io.read(encoded(dataset(noise((5, 6), "int16"), height)))
        io.write(document, stream := BytesIO(), "dicom", derivation=derivation)
        return decoded(stream.getvalue()).SeriesInstanceUID

    assert series_uid(0, "weight 1") == series_uid(2, "weight 1") != series_uid(0, "weight 2")


def test_the_log_holds_nothing_of_the_patient(cli, tmp_path):
    (tmp_path / "IM1").write_bytes(encoded(dataset(noise((20, 24), "int16"))))
    ran = cli("denoise", "IM1", "-o", "out.dcm", "--weight", 100, "-v")
    assert ran.status == 0
    assert decoded((tmp_path / "out.dcm").read_bytes()).PatientName == "Phantom^Plastic"
    assert "Phantom" not in (tmp_path / "out.dcm.json").read_text() + ran.err


@pytest.mark.parametrize(
    ("syntax", "encode"),
    [
        (uid.JPEGLSLossless, lambda a: imagecodecs.jpegls_encode(a.view("u2"))),
        (
            uid.JPEGLosslessSV1,
            lambda a: imagecodecs.jpeg8_encode(a.view("u2"), lossless=True, bitspersample=16),
        ),
        (uid.JPEG2000Lossless, lambda a: imagecodecs.jpeg2k_encode(a, codecformat="j2k")),
    ],
    ids=["JPEG-LS", "JPEG", "JPEG 2000"],
)
def test_compressed_frames_keep_their_sign(syntax, encode):
    made = dataset(array := noise((2, 9, 12), "int16"))
    made.file_meta.TransferSyntaxUID = syntax
    made.PixelData = encapsulate([bytes(encode(frame)) for frame in array])
    assert_array_equal(decoded(rewritten(encoded(made))[0]).pixel_array, array)


def test_dicom_is_written_only_from_dicom_and_in_its_own_type():
    with pytest.raises(TvcliError, match="only from one DICOM file"):
        rewritten(pillow_bytes(ramp(), "png"), "dicom")
    document = io.read(encoded(dataset(noise((5, 6), "int16"))))
    with pytest.raises(TvcliError, match="leave out --dtype"):
        io.output_dtype(document, document.pictures[0], "dicom", np.dtype("float32"))


@pytest.mark.parametrize("max_memory", [None, 1000])
def test_a_series_is_one_volume_in_spatial_order(tmp_path, max_memory):
    volume = noise((4, 5, 6), "int16")
    paths = saved(tmp_path, [dataset(plane, 2.37 * k) for k, plane in enumerate(volume)])
    (series,), others = io.dicom_series(paths)
    document = io.read(series, io.ReadOptions(max_memory=max_memory))
    (read,) = document.pictures
    assert_array_equal(read.pixels[()], volume)
    assert (read.axes, read.layout.spacing, others) == ("ZYX", (2.37, 0.5, 0.75), [])
    assert io.inspect(series).pictures[0].shape == (4, 5, 6)
    after = [decoded(content) for content in written_slices(document)]
    assert_array_equal([each.pixel_array for each in after], volume)
    assert len({each.SOPInstanceUID for each in after}) == 4
    assert len({each.SeriesInstanceUID for each in after}) == 1


def test_a_series_keeps_its_place_and_values_as_nifti(tmp_path):
    volume = noise((4, 5, 6), "int16")
    slices = [dataset(plane, 2 * k, RescaleIntercept=-1024) for k, plane in enumerate(volume)]
    content, _ = rewritten(io.Slices(tuple(saved(tmp_path, slices))), "nifti")
    image = nibabel.Nifti1Image.from_bytes(content)
    assert_array_equal(image.get_fdata().T, volume - 1024.0)
    # Column 4 of row 2 of slice 3 is at (10 + 3, 6, 30 - 1) in DICOM's left, back and top.
    assert_allclose(image.affine @ [4, 2, 3, 1], [-13, -6, 29, 1])


def test_echoes_and_localisers_are_kept_apart_and_repeats_are_times(tmp_path):
    plane = noise((5, 6), "int16")
    slices = [dataset(plane // t, k, InstanceNumber=t) for t in (2, 1) for k in range(3)]
    slices += [dataset(plane, k, EchoNumbers=2) for k in range(2)]
    slices += [dataset(plane, ImageOrientationPatient=[0, 1, 0, 0, 0, -1])]
    series, others = io.dicom_series(saved(tmp_path, slices))
    assert ([len(each.paths) for each in series], len(others)) == ([2, 6], 1)
    read = picture(series[1])
    assert read.axes == "TZYX"
    assert_array_equal(read.pixels[:, 0], [plane, plane // 2])
    with pytest.raises(TvcliError, match="missing or repeated"):
        io.read(io.Slices(series[1].paths[1:]))


def test_a_missing_slice_gets_a_warning(tmp_path):
    paths = saved(tmp_path, [dataset(noise((5, 6), "int16"), k) for k in (0, 1, 3)])
    assert "unevenly" in io.read(io.Slices(tuple(paths))).warnings[0]


def test_slices_with_their_own_slopes_are_smoothed_on_one_scale(tmp_path):
    plane = noise((5, 6), "int16").clip(0)
    paths = saved(tmp_path, [dataset(plane, k, RescaleSlope=k) for k in (1, 3)])
    document = io.read(io.Slices(tuple(paths)))
    (read,) = document.pictures
    assert_array_equal(read.pixels, [plane, 3.0 * plane])
    assert_array_equal([decoded(c).pixel_array for c in written_slices(document)], [plane] * 2)
    read.pixels[0] = read.pixels[1]  # more than the first slice's slope can reach
    first = decoded(next(written_slices(document)))
    assert_allclose(first.pixel_array * first.RescaleSlope, 3.0 * plane, atol=1.5)


def test_the_frames_of_an_enhanced_file_are_sorted_and_put_back():
    def group(height):
        position, frame = pydicom.Dataset(), pydicom.Dataset()
        position.ImagePositionPatient = [0, height, 0]
        frame.PlanePositionSequence = [position]
        return frame

    stack, groups = noise((3, 5, 6), "int16"), [group(height) for height in (4, 8, 0)]
    content = encoded(dataset(stack, PerFrameFunctionalGroupsSequence=groups))
    read = picture(content)
    assert (read.axes, read.layout.spacing) == ("ZYX", (4, 0.5, 0.75))
    assert_array_equal(read.pixels, stack[[2, 0, 1]])
    assert_array_equal(decoded(rewritten(content)[0]).pixel_array, stack)


def test_numbered_slices_are_in_numeric_order_and_keep_their_own_metadata(tmp_path):
    volume = noise((3, 5, 6, 3))
    for number, plane in enumerate(volume, 9):
        options = {"icc_profile": ICC} if number == 10 else {}
        (tmp_path / f"scan2_z{number}.png").write_bytes(pillow_bytes(plane, "png", **options))
    document = io.read(io.numbered_slices(tmp_path.iterdir()))
    assert document.pictures[0].axes == "ZYXS"
    after = [opened(content) for content in written_slices(document)]
    assert_array_equal(after, volume)
    assert ["icc_profile" in each.info for each in after] == [False, True, False]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ("z1.png", "at least two"),
        ("z1.png z2.png z4.png", "between z2.png and z4.png"),
        ("z1.png z01.png", "not evenly numbered"),
        ("z1_c0.png z1_c1.png z2_c0.png", "one numbered run"),
        ("z1.png z2.png overview.png", "one numbered run"),
    ],
)
def test_names_that_are_not_one_run_are_refused(tmp_path, names, message):
    with pytest.raises(TvcliError, match=message):
        io.numbered_slices(tmp_path / name for name in names.split())


def test_slices_must_be_alike(tmp_path):
    for number, shape in enumerate([(5, 6), (5, 7)]):
        (tmp_path / f"{number}.png").write_bytes(pillow_bytes(noise(shape), "png"))
    with pytest.raises(TvcliError, match=r"1\.png is a 5 x 7 uint8 PNG, but another"):
        io.read(io.numbered_slices(tmp_path.iterdir()))
