"""Draw the README's picture and those of inspecting.md: `python docs/pictures/make_examples.py`."""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image

import tvcli
from tvcli.cli.main import run
from tvcli.figures import style

HERE = Path(__file__).parent
SAMPLES = HERE.parents[1] / "sample_images"
GAP = 8


def command(*arguments):
    if status := run([*map(str, arguments)]):
        sys.exit(status)


def psnr(clean, image):
    return 10 * np.log10(255**2 / np.mean((clean - image.astype(float)) ** 2))


def denoised(source, *flags):
    with TemporaryDirectory() as folder:
        command("denoise", source, "-o", f"{folder}/out.png", *flags)
        return tvcli.imread(f"{folder}/out.png")


def before_after():
    """Two samples, denoised whole and then shown in part at 200%. The scores are the whole's."""
    samples = {
        "cat-photo.jpg": ("Fur under camera noise", 150, 20),
        "camera-noisy.png": ("White noise", 190, 100),
    }
    width, height = 340, 260
    step = width + GAP, style.HEADING + height
    sheet = Image.new("RGB", (3 * step[0] - GAP, 2 * step[1]), style.PAPER)
    for row, (name, (kind, x, y)) in enumerate(samples.items()):
        clean = np.asarray(Image.open(SAMPLES / f"{name.split('-')[0]}-clean.png"))
        noisy = np.asarray(Image.open(SAMPLES / name))
        panels = {
            kind: noisy,
            "tvcli denoise": denoised(SAMPLES / name),
            "tvcli denoise --best": denoised(SAMPLES / name, "--best"),
        }
        for column, (title, image) in enumerate(panels.items()):
            left, top = column * step[0], row * step[1] + style.HEADING
            part = image[y : y + height // 2, x : x + width // 2]
            sheet.paste(Image.fromarray(part.repeat(2, 0).repeat(2, 1)), (left, top))
            style.heading(sheet, left + 4, top, title, f"{psnr(clean, image):.1f} dB")
    sheet.save(HERE / "before-after.png", optimize=True)


def previews(scratch):
    noisy = Image.open(SAMPLES / "camera-noisy.png").crop((100, 50, 420, 290))
    noisy.save(scratch / "in.png")
    levels = np.repeat([1, 3, 2.2, 5, 1.5, 2], [140, 90, 160, 60, 150, 100])
    np.save(scratch / "in.npy", levels + np.random.default_rng(0).normal(0, 0.4, levels.shape))
    for kind, name in ("png", "preview.png"), ("npy", "preview-signal.png"):
        source, result = scratch / f"in.{kind}", scratch / f"out.{kind}"
        command("denoise", source, "-o", result, "--preview", scratch / name)
        Image.open(scratch / name).save(HERE / name, optimize=True)


def plot(scratch):
    for weight in 10, 20, 80:
        result = scratch / f"weight-{weight}.png"
        command(
            "dual-fas",
            SAMPLES / "camera-noisy.png",
            "-o",
            result,
            "--weight",
            weight,
            "--tol",
            1e-4,
        )
    command("plot", scratch, "-o", HERE / "plot.png")


if __name__ == "__main__":
    before_after()
    for draw in previews, plot:
        with TemporaryDirectory() as folder:
            draw(Path(folder))
