"""Draw the pictures of deblur.md and inpaint.md: `python -m docs.pictures.make_restoration`."""

from pathlib import Path

import numpy as np
from PIL import Image

import tvcli
from benchmarks import data, scenes
from tests.images import as_uint8
from tvcli.figures import style
from tvcli.restore.blur.psf import Motion

HERE = Path(__file__).parent
SAMPLES = HERE.parents[1] / "sample_images"
SIDE, GAP = 200, 8


def save(name, panels):
    size = len(panels) * (SIDE + GAP) - GAP, style.HEADING + SIDE
    sheet = Image.new("RGB", size, style.PAPER)
    for number, (title, pixels) in enumerate(panels):
        left = number * (SIDE + GAP)
        sheet.paste(Image.fromarray(as_uint8(pixels)).resize((SIDE, SIDE)), (left, style.HEADING))
        style.heading(sheet, left + 4, style.HEADING, title)
    sheet.save(HERE / name, optimize=True)


def deblurring():
    scene = np.asarray(Image.open(SAMPLES / "camera-clean.png"), float)[50:310, 130:390]
    blurred = scenes.blurred_crop(scene, Motion(15, 30).kernel(scene.shape), (SIDE, SIDE))[1]
    photograph = data.add_noise(blurred, 2)
    counts = scenes.volume(confocal=False, bodies=False, peak=300)[1]
    options = {"volume": True, "photons": True, "spacing": scenes.VOXEL}
    sharp = tvcli.deblur(counts, psf=scenes.microscope(confocal=False), **options).image
    slabs = [volume[12:20].max(axis=0) for volume in (counts, sharp)]
    before, after = (255 * slab / np.percentile(slab, 99.8) for slab in slabs)
    save(
        "deblur.png",
        [
            ("Moved camera", photograph),
            ("--motion 15,30", tvcli.deblur(photograph, motion=(15, 30)).image),
            ("Synthetic stack", before),
            ("--volume --photons", after),
        ],
    )


def inpainting():
    clean = np.asarray(Image.open(SAMPLES / "coffee-clean.png"))[20 : 20 + SIDE, 90 : 90 + SIDE]
    scratches, half = scenes.scratches((SIDE, SIDE), 1), scenes.scattered((SIDE, SIDE), 0)
    panels = []
    for title, mask, value in ("Scratched", scratches, 255), ("Half missing", half, 0):
        damaged = np.where(mask[..., None], np.uint8(value), clean)
        filled = tvcli.inpaint(damaged, mask, channel_axis=-1).image
        panels += [(title, damaged), ("tvcli inpaint", filled)]
    save("inpaint.png", panels)


if __name__ == "__main__":
    deblurring()
    inpainting()
