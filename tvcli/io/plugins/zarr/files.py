"""Tell the chunks of an array from the other files in its folder, without following any link."""

import math
import re
from pathlib import Path
from typing import Any

from tvcli.errors import TvcliError
from tvcli.io.folders import walk

METADATA = ("zarr.json", ".zarray", ".zattrs", ".zgroup")


def chunk_names(array: Any) -> re.Pattern[str]:
    """A pattern for the names of an array's chunks, with a group for each index."""
    first = array.metadata.encode_chunk_key((0,) * array.ndim)
    return re.compile(re.escape(first).replace("0", r"(\d+)"))


def chunk_grid(array: Any) -> list[int]:
    """The number of files along each axis of an array that has all of them."""
    sizes = zip(array.shape, array.shards or array.chunks, strict=True)
    return [math.ceil(size / step) for size, step in sizes]


def stored_chunks(array: Any, store: Path) -> list[tuple[int, ...]]:
    """The index of each chunk that has a file. Raises if chunks lie where Zarr would not look."""
    pattern, grid = chunk_names(array), chunk_grid(array)
    stored, misnamed = [], None
    for name, entry in walk(store / array.path):
        if entry.is_symlink() and (name in METADATA or _could_be_chunk(name)):
            raise link_error(Path(array.path, name))
        if match := pattern.fullmatch(name):
            index = tuple(map(int, match.groups()))
            if all(k < count for k, count in zip(index, grid, strict=True)):
                stored.append(index)
        elif _could_be_chunk(name) and entry.is_file():
            misnamed = Path(array.path, name)
    if misnamed and len(stored) < math.prod(grid):
        raise TvcliError(
            f"the chunk {misnamed} is not named as the array's metadata says; "
            "state its separator there, as dimension_separator"
        )
    return sorted(stored)


def link_error(name: Path) -> TvcliError:
    return TvcliError(f"{name} is a link, which is not followed in a store; copy it with cp -rL")


def _could_be_chunk(name: str) -> bool:
    return bool(re.fullmatch(r"(c|\d+)([./]\d+)*", name))
