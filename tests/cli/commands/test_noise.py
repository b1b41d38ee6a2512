import json
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from skimage import data

from tests.images import as_uint8, colour_scene, noisy, scene
from tests.noise.channels import correlated, mosaic, shot
from tvcli.cli.commands import noise


def save(name, image):
    iio.imwrite(name, as_uint8(image))
    return name


@pytest.mark.parametrize(
    ("image", "kind", "sigma"),
    [
        (noisy(scene(256), 10), "white", 10),
        (correlated(scene(256), 10, 0.8), "correlated", 10),
        (shot(np.tile(np.linspace(1, 199, 256), (256, 1)), 1), "white, varying", 10),
        (np.ones((40, 40)), "none", 0),
        (255 * ((np.indices((60, 60)) // 3).sum(axis=0) % 2), "doubtful", 3.8),
    ],
)
def test_the_level_and_the_kind(cli, image, kind, sigma):
    ran = cli("noise", save("a.png", image), "--json")
    record = json.loads(ran.out)
    (channel,) = record["channels"]
    assert (ran.status, ran.err, record["path"]) == (0, "", "a.png")
    assert (channel["plane"], channel["kind"]) == ("gray", kind)
    assert record["sigma"] == channel["sigma"] == pytest.approx(sigma, rel=0.1)
    assert record["weight"] == channel["weight"]


@pytest.mark.parametrize("clean", [scene(96), colour_scene(96)])
@pytest.mark.parametrize("color", ["opponent", "separate"])
def test_the_suggested_weight_gives_the_automatic_result(cli, clean, color):
    arguments = save("a.png", noisy(clean)), "--color", color
    weight = json.loads(cli("noise", *arguments, "--json").out)["weight"]
    cli("denoise", *arguments, "-o", "automatic.png")
    cli("denoise", *arguments, "-o", "given.png", "--weight", weight)
    np.testing.assert_array_equal(iio.imread("automatic.png"), iio.imread("given.png"))


def test_a_series_gets_the_median_weight(cli):
    for name, sigma in {"a.png": 5, "b.png": 20, "c.png": 10}.items():
        save(name, noisy(colour_scene(), sigma))
    header, *rows, _, last = cli("noise", ".").out.splitlines()
    column = header.split().index("weight")
    middle = ",".join(row.split()[column] for row in rows if row.endswith("c.png"))
    assert len(rows) == 9
    assert last == f"Suggested for all 3: --weight {middle}"


def test_grey_and_colour_share_no_weight(cli):
    ran = cli("noise", save("a.png", noisy(scene())), save("b.png", noisy(colour_scene())))
    assert len(ran.out.splitlines()) == 5


def test_a_bad_file_gets_one_line_and_the_rest_are_done(cli):
    Path("bad.png").write_bytes(b"\x89PNG\r\n\x1a\n")
    ran = cli("noise", "bad.png", "absent.png", save("good.png", noisy(scene())), "--json")
    assert ran.status == 1
    assert [line.split(": ")[1] for line in ran.err.splitlines()] == ["bad.png", "absent.png"]
    assert json.loads(ran.out)["path"] == "good.png"


def test_each_picture_of_a_file_is_measured(cli):
    with tifffile.TiffWriter("two.tif") as file:
        for size, sigma in ((96, 5), (128, 15)):
            file.write(noisy(scene(size), sigma))
    channels = json.loads(cli("noise", "two.tif", "--json").out)["channels"]
    assert [each["picture"] for each in channels] == [0, 1]
    assert [each["sigma"] for each in channels] == pytest.approx([5, 15], rel=0.1)


def test_a_file_left_on_disk_gives_the_same_figures(cli, monkeypatch):
    np.save("a.npy", noisy(np.stack([scene(128)] * 5)))
    in_memory = cli("noise", "a.npy", "--axes", "TYX").out
    monkeypatch.setattr(noise, "HELD_IN_MEMORY", 1 << 16)
    assert cli("noise", "a.npy", "--axes", "TYX").out == in_memory != ""


def test_a_column_of_a_text_file(cli):
    table = np.column_stack([np.arange(900), noisy(np.zeros(900), 3)])
    np.savetxt("a.csv", table, delimiter=",", header="time,value", comments="")
    record = json.loads(cli("noise", "a.csv", "--column", "value", "--json").out)
    assert record["sigma"] == pytest.approx(3, rel=0.1)


def test_a_pattern_that_fills_the_picture_is_doubtful(cli):
    name = save("a.png", 255 * ((np.indices((99, 99)) // 3).sum(axis=0) % 2))
    (channel,) = json.loads(cli("noise", name, "--json").out)["channels"]
    assert (channel["kind"], channel["weight"] < 1.5) == ("doubtful", True)


def test_a_mosaic_is_measured_by_phase(cli):
    name = save("a.png", noisy(mosaic(data.coffee()[:192, 200:392]), 6))
    record = json.loads(cli("noise", name, "--json").out)
    assert [each["plane"] for each in record["channels"]][::3] == ["top left", "bottom right"]
    assert record["bayer"] is True
    suggested = cli("noise", name).out.split("Suggested: ")[1].split()
    assert cli("denoise", name, "-o", "b.png", *suggested).status == 0
    assert len(json.loads(cli("noise", name, "--json", "--no-bayer").out)["channels"]) == 1


def test_a_fill_value_is_left_out(cli):
    image = noisy(scene(128), 4).astype(np.float32)
    image[np.random.default_rng(1).random(image.shape) < 0.1] = -9999
    np.save("a.npy", image)
    record = json.loads(cli("noise", "a.npy", "--json", "--nodata", "-9999").out)
    assert record["sigma"] == pytest.approx(4, rel=0.1)


def test_a_jpeg_gives_its_tables_to_the_estimate(cli):
    iio.imwrite("a.jpg", as_uint8(noisy(scene(128), 8)), quality=70)
    names = "a.jpg", save("a.png", iio.imread("a.jpg"))
    with_tables, without = (json.loads(cli("noise", name, "--json").out)["sigma"] for name in names)
    assert with_tables != without
    assert with_tables == pytest.approx(np.std(iio.imread("a.jpg") - scene(128)), rel=0.25)


def test_the_plot_names_each_channel_and_its_level(cli):
    pytest.importorskip("matplotlib")
    ran = cli("noise", save("a.png", noisy(colour_scene(96))), "--plot", "noise.svg", "--json")
    drawn = Path("noise.svg").read_text(encoding="utf-8")
    for each in json.loads(ran.out)["channels"]:
        assert f"{each['plane']}, σ = {each['sigma']:.3g}" in drawn


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--plot", "a.png"], "would replace the input"),
        (["--plot", "a.gif"], "must end in"),
        (["b.png", "--plot", "c.png"], "draws one input"),
    ],
)
def test_a_plot_that_cannot_be_drawn_is_refused(cli, arguments, words):
    before = Path(save("a.png", noisy(scene()))).read_bytes()
    save("b.png", noisy(scene()))
    ran = cli("noise", "a.png", *arguments)
    assert (ran.status, ran.out, Path("a.png").read_bytes()) == (2, "", before)
    assert words in ran.err
