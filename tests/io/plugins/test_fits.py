"""FITS, as astropy reads it."""

import re
from io import BytesIO

import numpy as np
import pytest
from astropy.io import fits
from numpy.testing import assert_array_equal

from tests.io.making import noise, npy_bytes, picture, rewritten
from tvcli import io
from tvcli.errors import TvcliError


def fits_bytes(*hdus, **options):
    fits.HDUList(list(hdus)).writeto(stream := BytesIO(), **options)
    return stream.getvalue()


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


def named_images(*names):
    images = [fits.ImageHDU(noise((5, 6), "int16") // k, name=n) for k, n in enumerate(names, 1)]
    return fits_bytes(fits.PrimaryHDU(), *images)


@pytest.mark.parametrize(
    ("names", "select", "smoothed"),
    [
        (["IMAGE", "BADPIX", "UNC", "STATION3"], None, ["IMAGE"]),
        (["MASK", "VARSTAR"], None, ["VARSTAR"]),
        (["Segment10", "Segment11", "WHT"], None, ["Segment10", "Segment11"]),
        (["MODEL", "SCI", "ERR"], None, ["SCI"]),
        (["SCI", "ERR", "AMP1", "AMP2"], "err, amp*", ["ERR", "AMP1", "AMP2"]),
        (["SCI", "ERR"], "2", ["ERR"]),
    ],
)
def test_the_main_images_are_smoothed_and_the_others_are_named(names, select, smoothed):
    document = io.read(named_images(*names), io.ReadOptions(select=select))
    expected = [noise((5, 6), "int16") // (names.index(name) + 1) for name in smoothed]
    assert_array_equal([each.pixels for each in document.pictures], expected)
    if select is None:
        (warning,) = document.warnings
        assert [name.upper() in warning for name in names] == [n not in smoothed for n in names]


def test_a_name_that_is_not_there_is_refused_with_those_that_are(cli, tmp_path):
    (tmp_path / "in.fits").write_bytes(named_images("SCI", "ERR"))
    ran = cli("denoise", "in.fits", "-o", "out.fits", "--select", "flux")
    assert (ran.status, "--select takes SCI, ERR" in ran.err) == (1, True)


def test_the_cards_describe_the_result_and_say_what_was_done(cli, tmp_path):
    array = noise((20, 24), "int16").clip(0)
    array[0] = -99
    fits.writeto(tmp_path / "in.fits", array, fits.Header({"BLANK": -99, "DATAMIN": 0}))
    assert cli("denoise", "in.fits", "-o", "out.fits", "--weight", 5000).status == 0
    values, header = fits.getdata("out.fits", header=True, do_not_scale_image_data=True)
    assert header["DATAMIN"] == values[1:].min() > 0
    assert re.match(r"tvcli denoise .*weight.*5000", "".join(header["HISTORY"]))


def test_a_compressed_image_gets_a_true_checksum(cli, tmp_path):
    hdus = fits.PrimaryHDU(), fits.CompImageHDU(noise((20, 24), "int16"))
    (tmp_path / "in.fits").write_bytes(fits_bytes(*hdus, checksum=True))
    assert cli("denoise", "in.fits", "-o", "out.fits", "--weight", 50).status == 0
    with fits.open("out.fits", disable_image_compression=True) as after:
        assert [hdu.verify_checksum() for hdu in after] == [1, 1]


@pytest.mark.filterwarnings("ignore:non-ASCII")
def test_a_letter_outside_ascii_stops_a_run_in_place(cli, tmp_path):
    made = fits_bytes(fits.PrimaryHDU(noise((20, 24), "int16"), fits.Header({"OBSERVER": "RenX"})))
    (tmp_path / "a.fits").write_bytes(content := made.replace(b"RenX", b"Ren\xe9"))
    assert "ASCII" in cli("denoise", "a.fits", "--in-place", "--weight", 50).err
    assert (tmp_path / "a.fits").read_bytes() == content


@pytest.mark.parametrize(("cards", "axes"), [({}, "ZYX"), ({"CTYPE3": "RGB"}, "SYX")])
def test_three_planes_are_colours_if_marked_and_else_get_a_warning(cards, axes):
    document = io.read(fits_bytes(fits.PrimaryHDU(noise((3, 5, 6)), fits.Header(cards))))
    assert (document.pictures[0].axes, bool(document.warnings)) == (axes, not cards)


@pytest.mark.parametrize("step", [None, "N/A"])
def test_a_pixel_size_that_is_no_number_is_passed_over(step):
    hdu = fits.PrimaryHDU(pixels := np.arange(12, dtype="i2").reshape(3, 4))
    hdu.header.update(CDELT1=step, CUNIT1="um", CDELT2=step, CUNIT2="um")
    (picture,) = io.read(fits_bytes(hdu)).pictures
    np.testing.assert_array_equal(picture.pixels, pixels)
    assert picture.layout.spacing is None
