"""Read and write arrays from Python, with the care that the command takes."""

import os
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvcli import formats, io
from tvcli.batch.memory.limit import default_limit
from tvcli.batch.outputs import writing
from tvcli.batch.outputs.destinations import File, Store
from tvcli.errors import OptionError, TvcliError, TvcliWarning, in_python, message
from tvcli.options import checks
from tvcli.picture import samples
from tvcli.picture.axes import guessed, named

Name: TypeAlias = str | int
"""A name or a number."""


def imread(
    path: str | os.PathLike[str],
    *,
    index: int | None = None,
    axes: str | None = None,
    select: Name | Sequence[Name] | None = None,
    column: Name | None = None,
    max_pixels: int = io.MAX_PIXELS,
) -> NDArray[Any]:
    """Read a picture as the command does: upright, with its own type and stored values.

    Parameters
    ----------
    path : str or path
        A file in any format that tvcli reads, or a Zarr store. It is never taken for a URL.
    index : int, optional
        Which picture to read, from 0, in a file that has several.
    axes, select, column, max_pixels : optional
        As the command's options of those names.

    Examples
    --------
    >>> import numpy as np, tempfile, tvcli
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     tvcli.imwrite(f"{folder}/deep.png", np.full((8, 8, 3), 1000, np.uint16))
    ...     int(tvcli.imread(f"{folder}/deep.png").max())
    1000
    """
    options = _options(axes, column, select, max_pixels=checks.count("max_pixels", max_pixels))
    document = io.read(_path("path", path), options)
    first = _checked_index(index or 0, document)
    _warn(document.warnings)
    if index is None and len(document.pictures) > 1:
        _warn([f"this is the first of {len(document.pictures)} pictures; choose with `index`"])
    return np.require(document.pictures[first].pixels[()], requirements=["C", "W"])


def imwrite(
    path: str | os.PathLike[str],
    image: ArrayLike,
    *,
    like: str | os.PathLike[str] | None = None,
    quality: int | None = None,
    keep_previews: bool = False,
    index: int = 0,
    axes: str | None = None,
    select: Name | Sequence[Name] | None = None,
    column: Name | None = None,
) -> None:
    """Write an array in its own type. The file is replaced only once the new one is complete.

    Values beyond the depth of `like`, such as 12 bits, get the whole depth of their type.
    What the format cannot keep is named in a `TvcliWarning`, or is an error if `path` is `like`.

    Parameters
    ----------
    path : str or path
        The extension decides the format. Without a known one, the format is that of `like`.
    image : array_like
        With `like`, it has the shape and the units of what `imread` returns for that file.
    like : str or path, optional
        The file whose axes, metadata and other arrays are to be kept.
    quality : int, optional
        For JPEG, WebP and AVIF, from 1 to 100.
    keep_previews : bool, default False
        Whether to keep the thumbnails, previews and video of `like`, which show its old pixels.
    index, axes, select, column : optional
        As they were given to `imread`. Without `like`, `axes` names the axes of `image`.

    Examples
    --------
    >>> import numpy as np, tempfile, tvcli
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     source, result = f"{folder}/stack.tif", f"{folder}/result.tif"
    ...     tvcli.imwrite(source, np.zeros((5, 8, 8), np.uint16), axes="ZYX")
    ...     tvcli.imwrite(result, tvcli.imread(source) + 1, like=source)
    """
    output, source = _path("path", path), None if like is None else _path("like", like)
    pixels = samples.real_array("image", image)
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    if quality is not None:
        quality = checks.count("quality", quality, most=100)
    options, format = _options(axes, column, select), formats.of_path(output)
    if source is None:
        layout = named(options.axes, pixels.shape) if options.axes else guessed(pixels.shape)
        document = io.Document((io.Picture(pixels, layout),), "")
    else:
        document = _read_like(source, options, index, keep_previews)
        format, pictures = format or document.format, list(document.pictures)
        index = _checked_index(index, document)
        pictures[index] = _with_pixels(pictures[index], pixels, format)
        document = replace(document, pictures=tuple(pictures))
    if not format:
        raise OptionError("path", f"must end in the extension of a format, unlike {path}")

    real = Path(os.path.realpath(output))
    in_place = source is not None and real == Path(os.path.realpath(source))
    target = (Store if format in formats.FOLDERS else File)(os.fspath(path), real, in_place)
    with writing.drafted(document, target, format, quality, "tvcli.imwrite") as draft:
        notes = [*document.warnings, *draft.warnings]
        if in_place and (losses := [note for note in notes if isinstance(note, io.Loss)]):
            raise TvcliError(f"not replaced, since {losses[0].split('; ')[0]}; write another file")
    _warn(notes)


def _path(keyword: str, given: object) -> Path:
    if not isinstance(given, str | os.PathLike):
        raise OptionError(keyword, f"must be the name of a file, not {type(given).__name__}")
    return Path(given)


def _options(axes: object, column: object, select: object, **others: Any) -> io.ReadOptions:
    """The options as the command would have them, which is as text."""

    def text(given: object, separator: str) -> str | None:
        return None if given is None else separator.join(map(str, checks.listed(given)))

    texts = text(axes, ""), text(column, ","), text(select, ",")
    return io.ReadOptions(*texts, only_looks=True, max_memory=default_limit(), **others)


def _checked_index(index: object, document: io.Document) -> int:
    return checks.count("index", index, least=0, most=len(document.pictures) - 1)


def _read_like(path: Path, options: io.ReadOptions, index: int, keep_previews: bool) -> io.Document:
    try:
        document = io.read(path, replace(options, drop_copies=not keep_previews))
        has_fewer = len(document.pictures) < len(io.inspect(path, options).pictures)
    except TvcliError as error:
        raise TvcliError(message("{like}: {}", error.worded())) from error
    # A JPEG's other views would be lost, and a TIFF's pictures would be numbered anew.
    if has_fewer and (index or document.format == "jpeg"):
        raise OptionError("keep_previews", "must be True, or some pictures of `like` would go")
    return document


def _with_pixels(old: io.Picture, pixels: NDArray[Any], format: str) -> io.Picture:
    """The values mean what the old ones did, even if their type or their depth is another."""
    if pixels.shape != old.pixels.shape:
        raise OptionError("image", f"has shape {pixels.shape}, and `like` has {old.pixels.shape}")
    same_type, maximum = pixels.dtype == old.pixels.dtype, old.layout.maximum
    if same_type and (maximum is None or pixels.max() <= maximum):
        return old.with_pixels(pixels)
    if format == "dicom" and not same_type:
        raise OptionError("image", f"must keep the type of a DICOM file, {old.pixels.dtype}")
    scaling = old.metadata.scaling and replace(
        old.metadata.scaling, dtype=pixels.dtype, maximum=None
    )
    return old.with_pixels(pixels, maximum=None).with_metadata(scaling=scaling)


def _warn(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        warnings.warn(str(in_python(note)), TvcliWarning, stacklevel=3)
