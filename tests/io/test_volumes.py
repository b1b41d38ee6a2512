"""NIfTI, MRC, FITS and ND2, as their own libraries read them."""

import gzip
import json
from contextlib import nullcontext
from io import BytesIO, StringIO
from types import SimpleNamespace

import mrcfile
import nd2
import nibabel
import numpy as np
import pytest
import tifffile
from astropy.io import fits
from numpy.testing import assert_allclose, assert_array_equal

from tests.io.making import noise, npy_bytes, picture, rewritten
from tvcli import io
from tvcli.errors import TvcliError
from tvcli.picture.layout import Optics

AFFINE = np.array([[0, -1.5, 0, 10], [0.5, 0, 0, -20], [0, 0, 3, 5], [0, 0, 0, 1]])


def nifti_bytes(array, kind=nibabel.Nifti1Image, order="<", scaling=(2, -100)):
    image = kind(array, AFFINE, kind.header_class(endianness=order), dtype=array.dtype)
    image.header.set_xyzt_units("mm", "sec")
    image.header.set_slope_inter(*scaling)
    image.header.extensions.append(nibabel.nifti1.Nifti1Extension("comment", b"A phantom"))
    return image.to_bytes()


def fits_bytes(*hdus, **options):
    fits.HDUList(list(hdus)).writeto(stream := BytesIO(), **options)
    return stream.getvalue()


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", [nibabel.Nifti1Image, nibabel.Nifti2Image])
def test_nifti_comes_back_byte_for_byte(kind, order):
    array = noise((6, 5, 4, 2), "int16")
    content = nifti_bytes(array, kind, order)
    read = picture(content)
    assert_array_equal(read.pixels, array.T)
    assert (read.axes, read.layout.spacing, read.layout.unit) == ("TZYX", (3, 1.5, 0.5), 1000)
    assert rewritten(content) == (content, [])


def test_nifti_in_rgb_comes_back_byte_for_byte():
    array = noise((6, 5, 4, 3)).view([(name, "u1") for name in "RGB"])[..., 0]
    content = nibabel.Nifti1Image(array, AFFINE).to_bytes()
    assert (picture(content).axes, picture(content).layout.rgb) == ("ZYXS", True)
    assert rewritten(content) == (content, [])


@pytest.mark.parametrize("max_memory", [None, 100])
def test_a_gzipped_file_is_read_and_its_damage_is_noticed(max_memory):
    array = noise((16, 15, 14), "int16")
    packed = gzip.compress(nifti_bytes(array))
    assert_array_equal(picture(packed, max_memory=max_memory).pixels[()], array.T)
    for damaged in (packed[:-50], packed[:-8] + bytes(8)):
        with pytest.raises(TvcliError, match="NIFTI file is damaged"):
            picture(damaged, max_memory=max_memory)


def test_the_name_decides_whether_the_output_is_gzipped():
    content = nifti_bytes(noise((6, 5, 4), "int16"))
    io.write(io.read(content), stream := BytesIO(), "nifti", name="out/brain.NII.gz")
    assert gzip.decompress(stream.getvalue()) == content


@pytest.mark.parametrize("dtype", ["float32", "int32"])
def test_another_type_keeps_the_physical_values(copy, tmp_path, dtype):
    array = noise((6, 5, 4), "int16").clip(-32767)
    (tmp_path / "in.nii").write_bytes(nifti_bytes(array))
    copy("in.nii", "out.nii", "--dtype", dtype)
    after = nibabel.load(tmp_path / "out.nii")
    assert after.get_data_dtype() == dtype
    assert_allclose(after.get_fdata(), 2.0 * array - 100, atol=0.01)


def test_a_format_with_no_scaling_says_so_or_gets_floats(copy, tmp_path):
    array = noise((6, 5, 4), "int16")
    (tmp_path / "in.nii").write_bytes(nifti_bytes(array))
    assert "2 x sample - 100" in copy("in.nii", "stored.tif")
    assert "x sample" not in copy("in.nii", "real.tif", "--dtype", "float32")
    assert_array_equal(tifffile.imread(tmp_path / "stored.tif"), array.T)
    assert_allclose(tifffile.imread(tmp_path / "real.tif"), 2.0 * array.T - 100, atol=0.01)


def test_files_are_compared_in_physical_values_where_their_scales_differ():
    array = noise((6, 5, 4), "int16")
    scaled = picture(nifti_bytes(array))
    for other in (array.T, 2.0 * array.T - 100):
        first, second = io.on_one_scale(scaled, picture(npy_bytes(other), axes="ZYX"))
        assert_array_equal(first.pixels[()], second.pixels[()])


def test_the_voxel_size_reaches_the_solver(cli, tmp_path):
    (tmp_path / "in.nii").write_bytes(nifti_bytes(noise((6, 5, 4), "int16")))
    assert cli("denoise", "in.nii", "-o", "out.nii", "--volume", "--weight", 100).status == 0
    (solve,) = json.loads((tmp_path / "out.nii.json").read_text())["solves"]
    assert solve["parameters"]["spacing"] == [3, 1.5, 0.5]


@pytest.mark.parametrize("format", ["mrc", "fits", "tiff"])
def test_a_conversion_and_back_keeps_axes_and_voxel_size(format):
    array = noise((6, 5, 4, 2), "int16")
    there, _ = rewritten(nifti_bytes(array, scaling=(1, 0)), format)
    assert picture(there).axes == "TZYX"
    back = nibabel.Nifti1Image.from_bytes(rewritten(there, "nifti")[0])
    assert_array_equal(back.dataobj, array)
    assert back.header.get_zooms()[:3] == pytest.approx((0.5, 1.5, 3))
    assert back.header.get_xyzt_units()[0] == "mm"


def test_axes_that_a_format_lacks_are_refused():
    with pytest.raises(TvcliError, match="MRC holds the axes TZYX, not CYX"):
        rewritten(npy_bytes(noise((2, 5, 6))), "mrc", axes="CYX")


@pytest.fixture
def crystal(tmp_path):
    with mrcfile.new(path := tmp_path / "in.map", noise((4, 5, 6), "float32")) as file:
        file.header.mapc, file.header.mapr, file.header.maps = 3, 1, 2
        file.header.mx, file.header.my, file.header.mz = 10, 10, 10
        file.header.cella, file.header.exttyp = (10, 20, 30), b"CCP4"
        file.set_extended_header(np.frombuffer(b"X, Y, Z".ljust(80), "V1"))
    return path


def test_mrc_comes_back_byte_for_byte_and_its_voxel_size_follows_its_axis_order(crystal):
    assert picture(crystal).layout.spacing == (2, 1, 3)
    assert rewritten(crystal) == (crystal.read_bytes(), [])


def test_mrc_statistics_describe_the_result(cli, crystal, tmp_path):
    assert cli("denoise", crystal, "-o", "out.mrc", "--volume", "--weight", 30).status == 0
    assert mrcfile.validate(tmp_path / "out.mrc", StringIO())
    with mrcfile.open(tmp_path / "out.mrc") as after, mrcfile.open(crystal) as before:
        assert after.header.rms == pytest.approx(after.data.std())
        assert after.header.rms < 0.9 * before.header.rms


def test_a_new_mrc_file_is_valid_and_widens_bytes(tmp_path):
    array = noise((4, 5, 6))
    (path := tmp_path / "new.mrc").write_bytes(rewritten(npy_bytes(array), "mrc")[0])
    assert mrcfile.validate(path, StringIO())
    assert_array_equal(mrcfile.read(path), array)


@pytest.mark.filterwarnings("ignore:Map ID")
def test_an_mrc_file_from_imod_has_unsigned_bytes_and_needs_no_signature(tmp_path):
    with mrcfile.new(path := tmp_path / "old.mrc", np.full((2, 3, 4), -56, "int8")) as file:
        file.header.extra2 = (bytes(40) + b"IMOD").ljust(84, b"\0")
        file.header.map = b""
    assert_array_equal(picture(path).pixels, 200)


@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i8", "f4", "f8"])
def test_fits_holds_every_type(dtype):
    array = noise((5, 6), dtype)
    content = fits_bytes(fits.PrimaryHDU(array.copy()))
    assert picture(content).pixels.dtype == dtype
    assert_array_equal(picture(content).pixels, array)
    assert rewritten(content) == (content, [])
    assert_array_equal(fits.getdata(BytesIO(rewritten(npy_bytes(array), "fits")[0])), array)


def test_fits_changes_only_science_images_and_renews_their_checksums(cli, tmp_path):
    scaled = fits.ImageHDU(noise((20, 24), "int16"), name="CCD1")
    scaled.data[0, 0] = -5
    scaled.header.update(BSCALE=0.5, BZERO=7, BLANK=-5, OBJECT=("M13", "A cluster"))
    content = fits_bytes(
        fits.PrimaryHDU(),
        scaled,
        fits.ImageHDU(noise((20, 24), "float32"), name="ERR"),
        fits.CompImageHDU(noise((20, 24), "float32"), name="CCD2"),
        fits.ImageHDU(noise((20, 24), "uint16"), name="DQ"),
        fits.BinTableHDU.from_columns([fits.Column("flux", "E", array=[1.0])]),
        checksum=True,
    )
    (tmp_path / "in.fits").write_bytes(content)
    assert cli("denoise", "in.fits", "-o", "out.fits", "--weight", 50).status == 0
    with (
        fits.open(tmp_path / "in.fits", do_not_scale_image_data=True) as before,
        fits.open(tmp_path / "out.fits", do_not_scale_image_data=True) as after,
    ):
        assert after[1].verify_checksum() == 1
        same = [np.array_equal(a.data, b.data) for a, b in zip(before, after, strict=True)]
        assert same == [True, False, True, False, True, True]
        assert after[1].data[0, 0] == -5
        cards = [
            [str(c) for c in each[1].header.cards if "SUM" not in c[0] and c[0] != "HISTORY"]
            for each in (before, after)
        ]
        assert cards[0] == cards[1]


@pytest.mark.filterwarnings("ignore:File may have been truncated")
def test_fits_with_no_image_or_cut_short_is_refused():
    with pytest.raises(TvcliError, match="no image"):
        io.read(fits_bytes(fits.PrimaryHDU()))
    with pytest.raises(TvcliError, match="cut short"):
        io.read(fits_bytes(fits.PrimaryHDU(noise((90, 90))))[:-3000])
    with pytest.raises(TvcliError, match="cut short"):
        io.read(fits_bytes(fits.PrimaryHDU(noise((9, 9))), fits.ImageHDU())[:-2000])


@pytest.mark.parametrize("max_memory", [None, 200])
def test_nd2_becomes_ome_tiff_with_a_series_for_each_position(monkeypatch, max_memory):
    """Nothing can write ND2, so this stands in for the library. The real files test that."""
    array = noise((3, 2, 2, 5, 6), "uint16")
    channels = [
        SimpleNamespace(
            channel=SimpleNamespace(name=name, emissionLambdaNm=wavelength),
            volume=SimpleNamespace(axesCalibration=(0.2, 0.2, 2), axesCalibrated=(True,) * 3),
            microscope=SimpleNamespace(
                objectiveNumericalAperture=1.4, immersionRefractiveIndex=1.5, modalityFlags=[]
            ),
        )
        for name, wavelength in (("DAPI", 460), ("GFP", 510))
    ]
    file = SimpleNamespace(
        sizes=dict(zip("ZPCYX", array.shape, strict=True)),
        dtype=array.dtype,
        _rdr=SimpleNamespace(),
        experiment=[],
        is_rgb=False,
        is_legacy=False,
        metadata=SimpleNamespace(channels=channels),
        read_frame=array.reshape(-1, 2, 5, 6).__getitem__,
    )
    monkeypatch.setattr(nd2, "ND2File", lambda _: nullcontext(file))
    document = io.read(b"\xda\xce\xbe\x0a", io.ReadOptions(max_memory=max_memory))
    assert document.pictures[0].layout.optics == Optics(1.4, 1.5, (460, 510), False)
    io.write(document, stream := BytesIO(), io.default_format(document))
    with tifffile.TiffFile(BytesIO(stream.getvalue())) as tiff:
        assert [series.axes for series in tiff.series] == ["ZCYX"] * 2
        assert_array_equal(tiff.series[1].asarray(), array[:, 1])
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"][1]["Pixels"]
    assert [pixels[f"PhysicalSize{axis}"] for axis in "ZYX"] == [2, 0.2, 0.2]
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "GFP"]
