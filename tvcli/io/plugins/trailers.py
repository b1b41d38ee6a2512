"""Bytes that follow the picture in a file, such as the video of a motion photo.

Their meaning is unknown, so a codec writes them again after the new picture, unchanged.
"""


def names(trailer: bytes, name: str = "data that follows the picture") -> tuple[str, ...]:
    """What a warning calls the trailer when another format drops it. Padding has no name."""
    return (name,) if trailer.strip(b"\0\xff\x1a \t\r\n") else ()
