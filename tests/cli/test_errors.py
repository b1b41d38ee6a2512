"""Bad input gets one line and the right status, and no file changes."""

import os
import re
from pathlib import Path

import numpy as np
import pytest

from tests.cli.support import png, read, tree
from tvcli.restore.methods.denoise import Denoise

FAILURES = {
    "absent.png -o old.png": "absent.png: no such file",
    "empty.png -o old.png": "empty.png: .*empty",
    "cut.png -o old.png": "cut.png: ",
    "words.png -o old.png": "words.png: ",
    "a.png/b.png -o old.png": "no such file",
    "a.png -o old.png/b.png": "cannot write old.png/b.png",
    "a.png -o b.png --log old.png/log.json": "cannot write old.png/log.json",
    f"a.png -o {'x' * 300}.png": "cannot write x",
    f"{'x' * 300}.png -o b.png": "cannot be read",
    "nothing -o out": "no images found in nothing",
    "a.png -o b.png --max-pixels 100": "--max-pixels",
}
MISUSES = {
    "a.png": "-o PATH or --in-place",
    "-o b.png": "INPUT",
    "a.png -o b.png --in-place": "-o PATH or --in-place",
    "a.png -o a.png": "would replace the input a.png",
    "a.png -o nothing/../a.png": "would replace the input",
    "a.png -o soft.png": "would replace the input",
    "a.png -o hard.png": "would replace the input",
    "a.png -o .": "would replace the input",
    "a.png -o b.png --log old.png": "a picture's name",
    "bare -o b.png --log bare": "would replace the input",
    "bare -o b.png --report bare": "would replace the input",
    "a.png --in-place --preview a.png": "would replace the input",
    "a.png -o b --log b": "both be written",
    "a.png -o - --log -": "both be written",
    "a.png -o b.heic": "only read",
    "a.png -o b.xyz": "no known format",
    "a.png -o b.png --preview p.xyz": "--preview",
    "a.png old.png -o b.png": "must be a folder",
    "a.png old.png -o -": "must be a folder",
    "a.png - -o out": "standard input",
    "a.png --in-place --format tiff": "--format",
    "a.png -o b.png --update --no-log": "--update",
    "a.png -o b.png --weight -1": "--weight",
    "a.png -o b.png --weight 1,2": "--weight has 2 values",
    "a.png -o b.png --sigma nan": "--sigma",
    "a.png -o b.png --strength inf": "--strength",
    "a.png -o b.png --strength 1e308": "--strength",
    "a.png -o b.png --tol nan": "--tol",
    "a.png -o b.png --max-iter -1": "--max-iter",
    "a.png -o b.png --jobs 0": "--jobs",
    "a.png -o b.png --quality 101": "--quality",
    "a.png -o b.png --format xyz": "--format",
    "a.png -o b.png --max-memory lots": "--max-memory",
    "a.png -o b.png --volume": "--volume needs a stack",
    "a.png -o b.png --wieght 3": "--weight",
}


@pytest.mark.parametrize("arguments", FAILURES | MISUSES, ids=lambda text: text[:40])
def test_one_line_and_nothing_changed(cli, arguments):
    png("a.png")
    png("old.png", seed=1)
    png("bare")
    Path("empty.png").touch()
    Path("cut.png").write_bytes(Path("a.png").read_bytes()[:300])
    Path("words.png").write_text("Not a picture.\n")
    Path("soft.png").symlink_to("a.png")
    os.link("a.png", "hard.png")
    Path("nothing").mkdir()
    before = tree()
    ran = cli("denoise", *arguments.split())
    assert ran.status == (1 if arguments in FAILURES else 2)
    assert re.fullmatch(f"error: .*{(FAILURES | MISUSES)[arguments]}.*\n", ran.err)
    assert (ran.out, tree()) == ("", before)


def test_a_file_that_an_option_reads_is_not_replaced(cli):
    png("a.png")
    np.save("psf.npy", np.ones((3, 3)))
    ran = cli("roe", "a.png", "--psf", "psf.npy", "-o", "psf.npy")
    assert (ran.status, np.load("psf.npy").shape) == (2, (3, 3))


def test_an_unknown_command_lists_the_known_ones(cli):
    ran = cli("noisy.png", "-o", "clean.png")
    assert ran.status == 2
    assert re.fullmatch("error: noisy.png is not a command; use one of denoise, .*\n", ran.err)


def test_a_bug_is_one_line_too(cli, monkeypatch):
    png("a.png")
    monkeypatch.delenv("TVCLI_DEBUG")
    monkeypatch.setattr(Denoise, "solver", lambda *_: 1 / 0)
    ran = cli("denoise", "a.png", "-o", "b.png")
    assert ran.status == 1
    assert re.fullmatch(r"error: a.png: internal error \(ZeroDivisionError.*\n", ran.err)


@pytest.mark.parametrize(
    ("name", "shown"),
    [
        ("[red] café *.PNG", "[red] café *.PNG"),
        ("-dash.png", "-dash.png"),
        ("no extension", "no extension"),
        ("really a png.jpg", "really a png.jpg"),
        ("two\nlines\x1b[31m.png", r"two\nlines\x1b[31m.png"),
        (os.fsdecode(b"latin\xe9.png"), r"latin\udce9.png"),
    ],
)
def test_any_name_works_and_prints_as_plain_text(cli, name, shown):
    pixels = png("a.png")
    Path("a.png").rename(name)
    ran = cli("denoise", "--weight", 0, "-o", "out/", "--", name)
    assert ran.status == 0
    assert ran.err.splitlines()[-1].startswith(f"{shown} -> out/{shown}: ")
    written = Path("out", name).read_bytes()
    assert written.startswith(b"\x89PNG")
    np.testing.assert_array_equal(read(written), pixels)
