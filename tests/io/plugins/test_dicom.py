"""DICOM files and series."""

from io import BytesIO

import imagecodecs
import nibabel
import numpy as np
import pydicom
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pydicom import uid
from pydicom.encaps import encapsulate

import tvcli
from benchmarks.measure import peak_bytes
from tests.io.making import losses, noise, opened, picture, pillow_bytes, ramp, rewritten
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
    with pytest.raises(TvcliError, match="keep the array's type"):
        io.output_dtype(document, document.pictures[0], "dicom", np.dtype("float32"))


@pytest.mark.parametrize("max_memory", [None, 2000])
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


def group(**attributes):
    made = pydicom.Dataset()
    made.update(attributes)
    return made


def enhanced(stack, heights, **sequences):
    """Each of `sequences` has the attributes of one functional group, for each frame."""
    groups = [
        group(
            PlanePositionSequence=[group(ImagePositionPatient=[0, height, 0])],
            **{name: [group(**each[frame])] for name, each in sequences.items()},
        )
        for frame, height in enumerate(heights)
    ]
    return encoded(dataset(stack, PerFrameFunctionalGroupsSequence=groups))


def test_the_frames_of_an_enhanced_file_are_sorted_and_put_back():
    stack = noise((3, 5, 6), "int16")
    content = enhanced(stack, (4, 8, 0))
    read = picture(content)
    assert (read.axes, read.layout.spacing) == ("ZYX", (4, 0.5, 0.75))
    assert_array_equal(read.pixels, stack[[2, 0, 1]])
    assert_array_equal(decoded(rewritten(content)[0]).pixel_array, stack)


@pytest.mark.parametrize("ends", [(-900, -800), (-800, -900)])
def test_a_range_of_padding_is_missing_data_and_comes_back_as_it_was(ends):
    array = np.int16([[-900, -850, -800, -799, 5, 6]] * 2)
    made = dataset(array)
    made.add_new("PixelPaddingValue", "SS", ends[0])
    made.add_new("PixelPaddingRangeLimit", "SS", ends[1])
    read = picture(content := encoded(made))
    assert (read.pixels == read.layout.nodata)[0].tolist() == [True] * 3 + [False] * 3
    assert_array_equal(decoded(rewritten(content)[0]).pixel_array, array)


def test_each_slice_keeps_its_own_padding(tmp_path):
    planes = [np.int16([[fill, 7, 8, 9]] * 2) for fill in (-2000, -1500)]
    slices = [dataset(plane, height) for height, plane in enumerate(planes)]
    for made, plane in zip(slices, planes, strict=True):
        made.add_new("PixelPaddingValue", "SS", int(plane[0, 0]))
    document = io.read(io.Slices(tuple(saved(tmp_path, slices))))
    assert np.isnan(document.pictures[0].pixels[..., 0]).all()
    assert_array_equal([decoded(c).pixel_array for c in written_slices(document)], planes)


def test_magnitude_and_phase_are_separate_pictures_and_go_back_into_their_frames():
    stack = noise((4, 5, 6), "int16")
    kinds = [{"ComplexImageComponent": kind} for kind in ("MAGNITUDE", "PHASE") * 2]
    content = enhanced(stack, (0, 0, 2, 2), MRImageFrameTypeSequence=kinds)
    assert_array_equal(
        [each.pixels for each in io.read(content).pictures], [stack[::2], stack[1::2]]
    )
    assert_array_equal(decoded(rewritten(content)[0]).pixel_array, stack)


@pytest.mark.parametrize(
    ("sequence", "keyword"),
    [
        ("FrameContentSequence", "TemporalPositionIndex"),
        ("CardiacSynchronizationSequence", "NominalCardiacTriggerDelayTime"),
    ],
)
def test_frames_are_put_in_the_order_of_their_times(sequence, keyword):
    stack, times = noise((4, 5, 6), "int16"), [{keyword: time} for time in (10, 2, 2, 10)]
    read = picture(enhanced(stack, (0, 0, 2, 2), **{sequence: times}))
    assert_array_equal(read.pixels, stack[[[1, 2], [0, 3]]])


def test_an_overlay_in_the_high_bits_is_neither_smoothed_nor_lost():
    made = dataset(array := noise((5, 6), "uint16", 4095), bits=12)
    made.PixelData = (drawn := array | np.uint16(np.eye(5, 6)) << 13).tobytes()
    made.add_new(0x60020102, "US", 13)
    assert_array_equal(picture(encoded(made)).pixels, array)
    assert decoded(rewritten(encoded(made))[0]).PixelData == drawn.tobytes()
    made.compress(uid.RLELossless)
    assert "overlay" in losses(encoded(made))[0]


@pytest.mark.parametrize("is_packed", [False, True])
def test_the_icon_of_a_compressed_file_is_kept_or_named(is_packed):
    made, icon = dataset(noise((5, 6), "uint16")), group(Rows=2, Columns=2)
    made.compress(uid.RLELossless)
    icon.add_new("PixelData", "OB", encapsulate([b"abcd"]) if is_packed else b"abcd")
    made.IconImageSequence = [icon]
    assert ("IconImageSequence" in decoded(rewritten(encoded(made))[0])) != is_packed
    assert ["icon" in loss for loss in losses(encoded(made))] == [True] * is_packed


def test_directions_that_differ_by_rounding_make_one_series(tmp_path):
    slices = [
        dataset(noise((5, 6), "int16"), k, ImageOrientationPatient=[0.9945, sine, 0, 0, 0, -1])
        for k, sine in enumerate([0.104999, 0.105001] * 2)
    ]
    (series,), others = io.dicom_series(saved(tmp_path, slices))
    assert (len(series.paths), others) == (4, [])


def test_a_spect_volume_takes_its_place_from_its_detector():
    made = dataset(noise((3, 5, 6), "int16"), SliceVector=[1, 2, 3], SpacingBetweenSlices=8)
    place = {
        key: made.pop(key).value for key in ("ImagePositionPatient", "ImageOrientationPatient")
    }
    made.DetectorInformationSequence = [group(**place)]
    assert_allclose(picture(encoded(made)).metadata.affine @ [0, 0, 2, 1], [-10, -16, 30, 1])


def test_a_tilted_series_has_no_qform_and_a_time_series_keeps_its_step(tmp_path):
    tilted = {"ImageOrientationPatient": [1, 0, 0, 0, 0.28, -0.96], "RepetitionTime": 2500}
    slices = [dataset(noise((5, 6), "int16"), k % 2, InstanceNumber=k, **tilted) for k in range(4)]
    content, _ = rewritten(io.Slices(tuple(saved(tmp_path, slices))), "nifti")
    header = nibabel.Nifti1Image.from_bytes(content).header
    assert (header["qform_code"], header["sform_code"]) == (0, 1)
    assert (header.get_zooms()[3], header.get_xyzt_units()[1]) == (2.5, "sec")


@pytest.mark.parametrize("timing", [{"FrameTime": 40}, {"FrameTimeVector": [0, 40]}])
def test_a_cine_loop_plays_at_its_own_rate(timing):
    made = dataset(noise((2, 5, 6)), bits=8, ImagePositionPatient=None, **timing)
    assert opened(rewritten(encoded(made), "png")[0]).info["duration"] == 40


@pytest.mark.parametrize(
    ("attributes", "word"),
    [
        ({"ModalityLUTSequence": [group()]}, "Modality LUT"),
        ({"WindowCenter": 40, "WindowWidth": 400}, "display window"),
        ({"ImageType": ["ORIGINAL", "PRIMARY", "MOSAIC"]}, "mosaic"),
    ],
)
def test_what_another_format_will_not_show_is_named(attributes, word):
    content = encoded(dataset(noise((5, 6), "int16"), **attributes))
    assert word in " ".join([*io.read(content).warnings, *rewritten(content, "tiff")[1]])


def test_a_series_does_not_hold_the_attributes_of_its_slices(tmp_path):
    slices = [dataset(noise((5, 6), "int16"), k) for k in range(40)]
    for made in slices:
        made.private_block(0x0029, "Maker", create=True).add_new(1, "OB", bytes(200_000))
    paths = tuple(saved(tmp_path, slices))
    assert peak_bytes(lambda: io.read(io.Slices(paths))) < 10 * 200_000


@pytest.mark.parametrize(("dtype", "value"), [("uint16", 5000), ("int16", 2048), ("int16", -3000)])
def test_values_beyond_the_stored_bits_get_all_the_bits(tmp_path, dtype, value):
    made = dataset(pixels := np.ones((5, 6), dtype), bits=12, RescaleSlope=2, RescaleIntercept=-7)
    (path := tmp_path / "a.dcm").write_bytes(encoded(made))
    pixels[0, 0] = value
    tvcli.imwrite(path, pixels, like=path)
    after = pydicom.dcmread(path)
    assert (after.BitsStored, after.HighBit, after.RescaleSlope) == (16, 15, 2)
    assert_array_equal(after.pixel_array, pixels)


def test_floats_like_a_dicom_file_go_to_another_format_as_physical_values(tmp_path):
    made = dataset(np.ones((5, 6), "uint16"), bits=12, RescaleSlope=2, RescaleIntercept=-7)
    (path := tmp_path / "a.dcm").write_bytes(encoded(made))
    with pytest.warns(tvcli.TvcliWarning, match="DICOM attributes"):
        tvcli.imwrite(tmp_path / "b.tif", np.full((5, 6), 1.25, "f4"), like=path)
    assert_array_equal(tvcli.imread(tmp_path / "b.tif"), np.full((5, 6), -4.5))
