"""A pydicom plugin that decodes JPEG, JPEG-LS and JPEG 2000 frames with imagecodecs.

pydicom's own plugins for the lossless kinds need libraries that are under the GPL.
"""

from contextlib import suppress
from typing import Any

import imagecodecs
from pydicom import uid
from pydicom.pixels import get_decoder

_NAME = "tvcli"
_SYNTAXES = (*uid.JPEGTransferSyntaxes, *uid.JPEGLSTransferSyntaxes, *uid.JPEG2000TransferSyntaxes)


def plugin(syntax: uid.UID) -> str:
    """The name of the plugin for a transfer syntax. An empty one leaves the choice to pydicom."""
    return _NAME if syntax in _SYNTAXES else ""


def is_available(syntax: str) -> bool:
    """pydicom asks this of every plugin."""
    return syntax in _SYNTAXES


def decode_frame(content: bytes, runner: Any) -> bytes:
    syntax = runner.transfer_syntax
    if syntax in uid.JPEGLSTransferSyntaxes:
        frame = imagecodecs.jpegls_decode(content)
    elif syntax in uid.JPEG2000TransferSyntaxes:
        frame = imagecodecs.jpeg2k_decode(content, planar=False)
        if runner.photometric_interpretation in ("YBR_ICT", "YBR_RCT"):
            runner.set_option("photometric_interpretation", "RGB")
    else:
        # The DICOM header says what the colours are, so the decoder must not convert them.
        space = "RGB" if runner.samples_per_pixel == 3 else None
        frame = imagecodecs.jpeg8_decode(content, colorspace=space, outcolorspace=space)
    runner.set_option("bits_allocated", 8 * frame.itemsize)
    runner.set_option("planar_configuration", 0)
    return bytes(frame.tobytes())


for _syntax in _SYNTAXES:
    with suppress(NotImplementedError):  # pydicom has no decoder for the multi-component kinds
        get_decoder(_syntax).add_plugin(_NAME, (__name__, "decode_frame"))
