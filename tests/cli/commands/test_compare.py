import io
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from skimage.metrics import peak_signal_noise_ratio, structural_similarity

from tests.images import as_uint8, colour_scene, noisy

CLEAN = as_uint8(colour_scene())
NOISY = as_uint8(noisy(CLEAN))
PSNR = peak_signal_noise_ratio(CLEAN, NOISY)
SSIM = structural_similarity(CLEAN, NOISY, channel_axis=2)


@pytest.fixture(autouse=True)
def _pair(tmp_path):
    Image.fromarray(CLEAN).save(tmp_path / "clean.png")
    Image.fromarray(NOISY).save(tmp_path / "noisy.png")


def records(ran):
    return [json.loads(line, parse_constant=pytest.fail) for line in ran.out.splitlines()]


def test_json_is_strict_and_agrees_with_scikit_image(cli):
    ran = cli("compare", "clean.png", "noisy.png", "clean.png", "--json")
    first, second = records(ran)
    assert (ran.status, ran.err) == (0, "")
    assert first["path"] == "noisy.png"
    assert (first["psnr"], first["ssim"]) == pytest.approx((PSNR, SSIM))
    assert (second["psnr"], second["snr"], second["ssim"]) == (None, None, pytest.approx(1))


def test_the_table_has_one_plain_row_for_each_image(cli):
    shutil.copy("clean.png", "[red]\n.png")
    _, first, second = cli("compare", "clean.png", "noisy.png", "[red]\n.png").out.splitlines()
    psnr, _, ssim, data_range, name = first.split()
    assert (psnr, ssim, data_range, name) == (f"{PSNR:.2f}", f"{SSIM:.4f}", "255", "noisy.png")
    assert second.split() == ["inf", "inf", "1.0000", "255", "[red]\\n.png"]


def test_each_bad_file_gets_a_line_and_the_rest_are_scored(cli):
    Path("cut.png").write_bytes(Path("noisy.png").read_bytes()[:200])
    Image.fromarray(NOISY[:9]).save("small.png")
    bad = ["absent.png", "cut.png", "small.png"]
    ran = cli("compare", "clean.png", *bad, "noisy.png", "--json")
    assert ran.status == 1
    assert [line.split(": ")[1] for line in ran.err.splitlines()] == bad
    assert [record["path"] for record in records(ran)] == ["noisy.png"]


def test_a_bad_reference_is_named(cli):
    ran = cli("compare", "absent.png", "noisy.png")
    assert (ran.status, ran.out) == (1, "")
    assert ran.err.startswith("error: absent.png: no such file")


def test_a_folder_and_standard_input(cli, monkeypatch):
    piped = io.TextIOWrapper(io.BytesIO(Path("clean.png").read_bytes()))
    monkeypatch.setattr(sys, "stdin", piped)
    scores = {r["path"]: r["psnr"] for r in records(cli("compare", "-", ".", "--json"))}
    assert scores == {"clean.png": None, "noisy.png": pytest.approx(PSNR)}


def test_floats_on_the_8_bit_scale_are_scored_with_a_warning(cli):
    np.save("noisy.npy", NOISY.astype(np.float32))
    ran = cli("compare", "clean.png", "noisy.npy", "--json")
    assert records(ran)[0]["psnr"] == pytest.approx(PSNR)
    assert "compared as they are" in ran.err


def test_a_column_of_text_files(cli):
    for name, offset in ("a.csv", 0), ("b.csv", 0.5):
        Path(name).write_text("t,v\n" + "".join(f"{t},{t % 6 + offset}\n" for t in range(50)))
    ran = cli("compare", "a.csv", "b.csv", "--column", "v", "--json")
    assert records(ran)[0]["psnr"] == pytest.approx(20)


@pytest.mark.parametrize(
    "arguments",
    [["-", "-"], [".", "."], ["clean.png"], ["clean.png", "noisy.png", "--data-range", "0"]],
)
def test_wrong_usage(cli, arguments):
    ran = cli("compare", *arguments)
    assert (ran.status, ran.out, ran.err.count("\n")) == (2, "", 1)


def test_the_sheet_holds_each_image_and_the_same_detail_of_each(cli):
    images = [as_uint8(colour_scene(320)), as_uint8(noisy(colour_scene(320)))]
    Image.fromarray(images[0]).save("clean.png")
    np.save("float.npy", images[1] / 255)
    assert cli("compare", "clean.png", "float.npy", "--sheet", "out/sheet.png").status == 0
    sheet = np.asarray(Image.open("out/sheet.png"))
    cells = [sheet[:, left : left + 320] for left in (16, 352)]
    corners = []
    for cell, image in zip(cells, images, strict=True):
        assert np.mean(cell[40:360] == image) > 0.95  # The detail's outline covers the rest.
        detail = cell[392:632:4, ::4]
        windows = np.lib.stride_tricks.sliding_window_view(image[..., 1], (2, 80))
        corners.append(np.argwhere((windows == detail[:2, :, 1]).all(axis=(2, 3))).tolist())
    (corner,) = corners[1]
    assert corner in corners[0]


@pytest.mark.parametrize("sheet", ["noisy.png", "clean.png", "sheet.txt"])
def test_the_sheet_replaces_no_image(cli, sheet):
    ran = cli("compare", "clean.png", "noisy.png", "--sheet", sheet)
    assert (ran.status, ran.err.count("\n")) == (2, 1)
    np.testing.assert_array_equal(Image.open("noisy.png"), NOISY)


def test_the_sheet_replaces_no_slice(cli):
    Path("scan").mkdir()
    for number in (1, 2):
        shutil.copy("clean.png", f"scan/z{number}.png")
    assert cli("compare", "scan", "scan", "--slices", "--sheet", "scan/z2.png").status == 2
    assert Path("scan/z2.png").read_bytes() == Path("clean.png").read_bytes()


def test_images_that_are_not_read_are_counted(cli):
    Path("scan.czi").touch()
    assert "passed over 1 .czi" in cli("compare", "clean.png", ".").err
