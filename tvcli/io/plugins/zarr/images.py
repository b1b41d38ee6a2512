"""Find the images in a store: one at its root, several from bioformats2raw, or a plate's wells."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import zarr

from tvcli import formats
from tvcli.errors import TvcliError
from tvcli.io import names
from tvcli.io.plugins.zarr import files

_NOT_PICTURES = f"{names.LABELS}|flag|quality|error|uncertainty|variance|weight|table"
"""A group with such a word in its name is copied whole, whatever its attributes."""


class Multiscale(NamedTuple):
    levels: list[Any]
    """The Zarr arrays, from full resolution down."""
    description: dict[str, Any]
    """Its entry in the group's `multiscales`, which is empty for a plain array."""
    omero: dict[str, Any]


@dataclass
class Contents:
    images: list[Multiscale] = field(default_factory=list)
    left_alone: list[str] = field(default_factory=list)
    """The arrays, groups and links that could be taken for images, and are only copied."""


def find(store: Path) -> Contents:
    # Consolidated metadata may be out of date, so each array is asked itself.
    contents, root = Contents(), zarr.open(store, mode="r", use_consolidated=False)
    if isinstance(root, zarr.Array):
        contents.images.append(Multiscale([root], {}, {}))
    else:
        _search(root, store, contents)
    return contents


def _search(group: Any, store: Path, contents: Contents) -> None:
    _refuse_links(store, *(Path(group.path, name) for name in files.METADATA))
    attributes = group.attrs.asdict()
    attributes = attributes.get("ome", attributes)  # Version 0.5 nests what 0.4 has at the top.
    if "image-label" in attributes or ("labels" in attributes and "multiscales" not in attributes):
        contents.left_alone.append(group.path)
    elif "multiscales" in attributes:
        contents.images += _multiscales(group, attributes, store)
    else:
        members = filter(formats.is_store, (store / group.path).iterdir())
        for path in sorted(members, key=lambda path: (len(path.name), path.name)):
            skipped = path.is_symlink() or names.has_word(path.name, _NOT_PICTURES)
            if skipped or isinstance(group[path.name], zarr.Array):
                contents.left_alone.append(path.relative_to(store).as_posix())
            else:
                _search(group[path.name], store, contents)


def _multiscales(group: Any, attributes: dict[str, Any], store: Path) -> list[Multiscale]:
    pyramids: dict[tuple[str, ...], Multiscale] = {}
    for description in attributes["multiscales"]:
        paths = tuple(dataset["path"] for dataset in description["datasets"])
        _refuse_links(store, *(Path(group.path, path) for path in paths))
        levels = [group[path] for path in paths]
        pyramids.setdefault(paths, Multiscale(levels, description, attributes.get("omero", {})))
    every = [path for paths in pyramids for path in paths]
    if len(set(every)) < len(every):
        raise TvcliError("two pyramids share an array; keep one of them in `multiscales`")
    return list(pyramids.values())


def _refuse_links(store: Path, *names: Path) -> None:
    for name in names:
        for step in (name, *name.parents[:-1]):
            if (store / step).is_symlink():
                raise files.link_error(step)
