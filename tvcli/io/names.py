"""Tell a file's pictures from its other arrays, by the whole words of their names."""

import re
from collections.abc import Collection, Mapping
from fnmatch import fnmatchcase

from tvcli.errors import TvcliError, message

LABELS = "label|mask|seg|segmap|segmentation|annotation"
MEASURES = (
    f"{LABELS}|err|error|unc|uncert|uncertainty|sig|sigma|rms|std|stddev|var|variance|ivar|invvar|"
    "stat|noise|wht|wgt|weight|dq|qual|quality|flag|bpm|badpix|ctx|con|context|coverage|"
    "exp|expmap|exptime|samp|time|wave|wavelength|wcsdvarr|psf"
)
"""Labels, and the planes of errors, weights and flags that describe a science image."""
PREVIEWS = "preview|thumb|thumbnail"
_SPACE = "world|w|obj|object|cam|camera|local|ref|rest|mat|material|z|motion|shading"
GEOMETRY = (
    f"{LABELS}|({_SPACE})?(p|n|pos|position|point|normal|id|index|depth|vec|vector)({_SPACE})?|"
    "z|uv|uvw|st|mv|rest|motion|vel|velocity|forward|backward|disparity|tangent|distance|"
    "matte|crypto[a-z]*|variance|count"
)
"""Labels, and the passes of a renderer that hold no light."""


def has_word(name: str, pattern: str) -> bool:
    """Whether a word of `name`, or its singular, fits. `objectID_2` has the words object and id."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name)
    return any(re.fullmatch(f"({pattern})s?", word.lower()) for word in words)


def select(
    arrays: Mapping[int, str], pictures: Collection[int], wanted: str | None, warnings: list[str]
) -> list[int]:
    """The numbers of the arrays to smooth. `wanted` has names, patterns or numbers, with commas."""

    def listed(numbers: Collection[int]) -> str:
        return ", ".join(dict.fromkeys(arrays[number] or str(number) for number in numbers))

    if wanted is not None:
        pictures = set[int]()
        for pattern in map(str.strip, wanted.lower().split(",")):
            found = {k for k, name in arrays.items() if fnmatchcase(name.lower(), pattern)}
            if not (found := found or {k for k in arrays if str(k) == pattern}):
                raise TvcliError(
                    message("no array is called {!r}; {select} takes {}", pattern, listed(arrays))
                )
            pictures |= found
    elif not pictures:
        text = "nothing here is known to be a picture: {}; to smooth it anyway, give {select}"
        raise TvcliError(message(text, listed(arrays)))
    elif others := [number for number in arrays if number not in pictures]:
        warnings.append(
            message("left alone: {}; to choose what is smoothed, give {select}", listed(others))
        )
    return sorted(pictures)
