"""Find the images in a store: one at its root, several from bioformats2raw, or a plate's wells."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, NamedTuple

import zarr


class Multiscale(NamedTuple):
    levels: list[Any]
    """The Zarr arrays, from full resolution down."""
    description: dict[str, Any]
    """Its entry in the group's `multiscales`, which is empty for a plain array."""
    omero: dict[str, Any]


def open_root(folder: Path, mode: Literal["r", "r+"] = "r") -> Any:
    # Consolidated metadata may be out of date, so each array is asked itself.
    if (folder / ".zarray").exists() or _is_version_3_array(folder):
        return zarr.open_array(folder, mode=mode)
    return zarr.open_group(folder, mode=mode, use_consolidated=False)


def find(node: Any) -> Iterator[Multiscale]:
    """Every image under `node`. Labels are not images to smooth."""
    if isinstance(node, zarr.Array):
        yield Multiscale([node], {}, {})
        return
    attributes = node.attrs.asdict()
    attributes = attributes.get("ome", attributes)  # 0.5 nests what 0.4 has at the top
    if "image-label" in attributes or "labels" in attributes:
        return
    if "multiscales" not in attributes:
        for _, group in sorted(node.groups(), key=lambda pair: (len(pair[0]), pair[0])):
            yield from find(group)
        return
    seen = set()
    for description in attributes["multiscales"]:
        paths = [dataset["path"] for dataset in description["datasets"]]
        if paths[0] not in seen:
            seen.add(paths[0])
            yield Multiscale(
                [node[path] for path in paths], description, attributes.get("omero", {})
            )


def _is_version_3_array(folder: Path) -> bool:
    path = folder / "zarr.json"
    return path.exists() and json.loads(path.read_bytes()).get("node_type") == "array"
