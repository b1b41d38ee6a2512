"""Read and write arrays from Python, with the care that the command takes."""

import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvcli import formats, io
from tvcli.batch.memory.limit import default_limit
from tvcli.batch.outputs import writing
from tvcli.batch.outputs.destinations import File, Store
from tvcli.errors import OptionError, TvcliError, TvcliWarning, in_python
from tvcli.picture.axes import guessed, named
from tvcli.picture.samples import real_array


def imread(
    path: str | os.PathLike[str],
    *,
    index: int | None = None,
    axes: str | None = None,
    select: str | None = None,
    column: str | None = None,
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
    options = io.ReadOptions(axes, column, select, max_pixels=max_pixels)
    document = _read(path, options, index)
    _warn(document.warnings)
    if index is None and len(document.pictures) > 1:
        _warn([f"this is the first of {len(document.pictures)} pictures; choose with `index`"])
    return np.require(document.pictures[index or 0].pixels[()], requirements=["C", "W"])


def imwrite(
    path: str | os.PathLike[str],
    image: ArrayLike,
    *,
    like: str | os.PathLike[str] | None = None,
    quality: int | None = None,
    keep_previews: bool = False,
    index: int = 0,
    axes: str | None = None,
    select: str | None = None,
    column: str | None = None,
) -> None:
    """Write an array in its own type. The file is replaced only once the new one is complete.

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
    pixels = real_array("image", image)
    if quality is not None and quality not in range(1, 101):
        raise OptionError("quality", f"must be from 1 to 100, not {quality!r}")
    pixels = pixels.astype(pixels.dtype.newbyteorder("="), copy=False)
    if like is None:
        layout = named(axes, pixels.shape) if axes else guessed(pixels.shape)
        document = io.Document((io.Picture(pixels, layout),), "")
    else:
        options = io.ReadOptions(axes, column, select, drop_copies=not keep_previews)
        document = _read(like, options, index)
        pictures = list(document.pictures)
        pictures[index] = _with_pixels(pictures[index], pixels, document.format)
        document = replace(document, pictures=tuple(pictures))
    if not (format := formats.of_path(Path(path)) or document.format):
        raise OptionError("path", f"must end in the extension of a format, unlike {path}")

    real = Path(os.path.realpath(path))
    in_place = like is not None and real == Path(os.path.realpath(like))
    target = (Store if format in formats.FOLDERS else File)(os.fspath(path), real, in_place)
    with writing.drafted(document, target, format, quality, "tvcli.imwrite") as draft:
        notes = [*document.warnings, *draft.warnings]
        if in_place and (losses := [note for note in notes if isinstance(note, io.Loss)]):
            raise TvcliError(f"not replaced, since {losses[0].split('; ')[0]}; write another file")
    _warn(notes)


def _read(path: str | os.PathLike[str], options: io.ReadOptions, index: int | None) -> io.Document:
    document = io.read(Path(path), replace(options, only_looks=True, max_memory=default_limit()))
    if index is not None and index not in range(count := len(document.pictures)):
        raise OptionError("index", f"must be from 0 to {count - 1}, not {index!r}")
    return document


def _with_pixels(old: io.Picture, pixels: NDArray[Any], format: str) -> io.Picture:
    """The values mean what the old ones did, even if their type is another."""
    if pixels.shape != old.pixels.shape:
        raise OptionError("image", f"has shape {pixels.shape}, and `like` has {old.pixels.shape}")
    if pixels.dtype == old.pixels.dtype:
        return old.with_pixels(pixels)
    if format == "dicom":
        raise OptionError("image", f"must keep the type of a DICOM file, {old.pixels.dtype}")
    scaling = old.metadata.scaling and replace(
        old.metadata.scaling, dtype=pixels.dtype, maximum=None
    )
    return old.with_pixels(pixels, maximum=None).with_metadata(scaling=scaling)


def _warn(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        warnings.warn(str(in_python(note)), TvcliWarning, stacklevel=3)
