"""What GIF, WebP and BMP share: 8-bit frames that Pillow decodes and encodes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageFile

from tvcli.io import exif
from tvcli.io.plugins import InputFile
from tvcli.picture import axes
from tvcli.picture.document import Metadata, Picture

Image.MAX_IMAGE_PIXELS = None  # `InputFile.declare` applies the user's limit instead


def declare(source: InputFile, frames: int, height: int, width: int) -> None:
    """Check the limits. Call it before opening the image, which may already allocate a frame."""
    header = axes.frames_header(frames, height, width, 4, np.uint8)
    source.declare([header], (frames + 2) * height * width * 8)


def decode(
    image: ImageFile.ImageFile, frames: int = 1, icc: bytes | None = None
) -> tuple[Picture, dict[str, Any]]:
    """Every frame as it is shown, and Pillow's `info` for the first."""
    stack = np.empty((frames, image.height, image.width, 4), np.uint8)
    infos: list[dict[str, Any]] = []
    for index in range(frames):
        image.seek(index)
        stack[index] = np.asarray(image.convert("RGBA"))
        infos.append({str(key): value for key, value in image.info.items()} | {"mode": image.mode})
    info: dict[str, Any] = infos[0] | ({"icc_profile": icc} if icc else {})
    pixels = _without_unused_samples(stack, info)
    names, samples = ("YXS", pixels.shape[3]) if pixels.ndim == 4 else ("YX", 1)
    layout = axes.plain("T" + names if frames > 1 else names, samples)
    metadata = Metadata(
        icc=info.get("icc_profile") or None,
        xmp=info.get("xmp") or None,
        durations=tuple(float(each.get("duration", 0)) for each in infos) if frames > 1 else None,
        bits=1 if info["mode"] == "1" else None,
    )
    if frames == 1:
        pixels = pixels[0]
    return Picture(pixels, layout, exif.attach(metadata, info.get("exif"))), info


def _without_unused_samples(rgba: NDArray[np.uint8], info: dict[str, Any]) -> NDArray[np.uint8]:
    """Drop alpha unless the file has it, and keep one sample of a grey palette."""
    alpha = info["mode"] == "RGBA" or rgba[..., 3].min() < 255
    direct = info["mode"] in ("RGB", "RGBA") or info.get("icc_profile")
    grey = not direct and (rgba[..., :1] == rgba[..., 1:3]).all()
    if grey:
        return rgba[..., ::3] if alpha else rgba[..., 0]
    return rgba if alpha else rgba[..., :3]


def encode(frame: NDArray[Any], format: str, **options: Any) -> bytes:
    """One frame, with axes YXS, as a file."""
    import imageio.v3 as iio  # reading does not need it

    frame = frame[..., 0] if frame.shape[-1] == 1 else frame
    return bytes(iio.imwrite("<bytes>", frame, plugin="pillow", extension=f".{format}", **options))
