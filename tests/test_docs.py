"""The manual's examples run, its links lead somewhere, and its reference is current."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import imageio.v3 as iio
import numpy as np
import pytest
import tifffile
from scipy.ndimage import gaussian_filter

import tvcli
from tests.images import as_uint8, colour_scene, noisy, scene

ROOT = Path(__file__).parents[1]
PATTERNS = ("README.md", "docs/**/*.md", "benchmarks/results/*.md")
PAGES = {str(page.relative_to(ROOT)): page for each in PATTERNS for page in ROOT.glob(each)}


def blocks(name, language):
    text = PAGES[name].read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def pages_with(language):
    return sorted(name for name in PAGES if blocks(name, language))


@pytest.fixture(autouse=True)
def _readers_folder(tmp_path, monkeypatch):
    """The files that the examples speak of, and `tvcli` and `python` on the path."""
    monkeypatch.chdir(tmp_path)
    clean = scene(64)
    pictures = {
        "clean": clean,
        "noisy": noisy(clean),
        "photo": noisy(colour_scene(64)),
        "blurred": noisy(gaussian_filter(clean, 1.5), 2),
    }
    for name, pixels in pictures.items():
        iio.imwrite(f"{name}.png", as_uint8(pixels), plugin="pillow")
    np.save("psf.npy", np.outer([1, 4, 6, 4, 1], [1, 4, 6, 4, 1]) / 256)
    stack = as_uint8(noisy(np.stack([clean] * 6)))
    tifffile.imwrite("stack.tif", stack, imagej=True, metadata={"axes": "ZYX"})
    rows = "".join(f"{time},{value:.2f}\n" for time, value in enumerate(noisy(clean[25], 5)))
    Path("signal.csv").write_text(f"time,value\n{rows}")

    Path(".bin").mkdir()
    for name, arguments in {"tvcli": "-m tvcli", "python": ""}.items():
        Path(".bin", name).write_text(f'#!/bin/sh\nexec "{sys.executable}" {arguments} "$@"\n')
        Path(".bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path / ".bin"), prepend=os.pathsep)


@pytest.mark.parametrize("page", pages_with("sh"))
def test_shell_examples(page):
    script = "\n".join(blocks(page, "sh"))
    done = subprocess.run(["bash", "-eo", "pipefail", "-c", script], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


@pytest.mark.parametrize("page", pages_with("python"))
def test_python_examples(page):
    image = noisy(scene(64))
    known = {"tvcli": tvcli, "image": image, "height_field": image, "kernel": np.load("psf.npy")}
    exec("\n".join(blocks(page, "python")), known)


def test_the_makefile_builds_each_output_once(monkeypatch):
    for name in ("MAKEFLAGS", "MAKELEVEL"):
        monkeypatch.delenv(name, raising=False)
    (makefile,) = blocks("docs/pipelines.md", "make")
    Path("Makefile").write_text(makefile)
    Path("raw").mkdir()
    for name in "abc":
        shutil.copy("noisy.png", f"raw/{name}.png")

    def built():
        said = subprocess.check_output(["make", "-j", "3"], text=True)
        return sorted(re.findall(r"-o clean/(\w)", said))

    assert built() == ["a", "b", "c"]
    assert built() == []
    Path("raw/b.png").touch()
    assert built() == ["b"]


@pytest.mark.parametrize("page", sorted(PAGES))
def test_links(page):
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", PAGES[page].read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = PAGES[page].parent / name if name else PAGES[page]
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_reference_is_current():
    generator = runpy.run_path(str(ROOT / "docs" / "generate_reference.py"))
    assert generator["page"]() == generator["PAGE"].read_text(encoding="utf-8"), "run `make docs`"
