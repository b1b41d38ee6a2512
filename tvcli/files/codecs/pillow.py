"""What GIF, WebP and BMP share: 8-bit frames, through imageio's Pillow plugin and no other."""

from dataclasses import replace
from typing import Any

import imageio.v3 as iio
import numpy as np
from imageio.plugins.pillow import PillowPlugin
from numpy.typing import NDArray
from PIL import Image

from tvcli.files import axes, exif
from tvcli.files.codecs import Source
from tvcli.files.document import Metadata, Picture, Private

Image.MAX_IMAGE_PIXELS = None  # `Source.admit` applies the user's limit instead


def decode(source: Source, icc: bytes | None = None) -> tuple[Picture, dict[str, Any]]:
    """Every frame as it is shown, and Pillow's account of the first, which may lack `icc`."""
    file: Any
    source.file.seek(0)
    with iio.imopen(source.file.read(), "r", plugin=PillowPlugin) as file:
        frames, height, width, *_ = file.properties(index=...).shape
        header = axes.frames_header(frames, height, width, 4, np.uint8)
        source.declare([header], (frames + 2) * height * width * 8)
        stack = np.empty((frames, height, width, 4), np.uint8)
        infos = []
        for index in range(frames):
            stack[index] = file.read(index=index, mode="RGBA", writeable_output=False)
            infos.append(file.metadata(index=index))
    info = infos[0] | ({"icc_profile": icc} if icc else {})
    pixels = _without_idle_samples(stack, info)
    layout = axes.plain("TYXS"[: pixels.ndim], pixels.shape[3] if pixels.ndim == 4 else 1)
    metadata = Metadata(
        icc=info.get("icc_profile") or None,
        xmp=info.get("xmp") or None,
        durations=tuple(float(each.get("duration", 0)) for each in infos) if frames > 1 else None,
        bits=1 if info["mode"] == "1" else None,
        private=Private(source.format, None),
    )
    if frames == 1:
        pixels, layout = pixels[0], replace(layout, axes=layout.axes[1:])
    return Picture(pixels, layout, exif.attach(metadata, info.get("exif"))), info


def _without_idle_samples(rgba: NDArray[np.uint8], info: dict[str, Any]) -> NDArray[np.uint8]:
    """Drop an alpha that the file did not ask for, and the colour of a grey palette."""
    alpha = info["mode"] == "RGBA" or rgba[..., 3].min() < 255
    direct = info["mode"] in ("RGB", "RGBA") or info.get("icc_profile")
    grey = not direct and (rgba[..., :1] == rgba[..., 1:3]).all()
    if grey:
        return rgba[..., ::3] if alpha else rgba[..., 0]
    return rgba if alpha else rgba[..., :3]


def encode(frame: NDArray[Any], format: str, **options: Any) -> bytes:
    """One frame, with axes YXS, as a file."""
    frame = frame[..., 0] if frame.shape[-1] == 1 else frame
    return bytes(iio.imwrite("<bytes>", frame, plugin="pillow", extension=f".{format}", **options))
