"""The JSON log: the one stored format. log.schema.json describes it."""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np

from tvcli import __version__
from tvcli.restore.result import Solve

if TYPE_CHECKING:
    from tvcli.restore.layout import Pixels

SCHEMA = 1


def encode(
    method: str,
    options: Mapping[str, Any],
    files: Mapping[str, Mapping[str, Any]],
    pictures: Sequence[Sequence[Solve]],
    seconds: float,
    warnings: Sequence[str],
) -> Iterator[bytes]:
    """A log's lines: one for each field and for each solve, which is easy to grep and to diff."""
    solves = [(number, solve) for number, picture in enumerate(pictures) for solve in picture]
    head = {
        "schema": SCHEMA,
        "version": __version__,
        "method": method,
        "options": options,
        **files,
        "converged": all(solve.converged for _, solve in solves),
        "tiled": any(solve.tile for _, solve in solves),
        "seconds": seconds,
        "warnings": warnings,
    }
    yield b"{\n"
    for key, value in head.items():
        yield f'  "{key}": {_json(value)},\n'.encode()
    yield b'  "solves": ['
    for position, (number, solve) in enumerate(solves):
        row = vars(solve) | {"picture": number if len(pictures) > 1 else None}
        row = {name: value for name, value in row.items() if value is not None}
        yield f"{',' * bool(position)}\n    {_json(row)}".encode()
    yield b"\n  ]\n}\n"


def describe(name: str, pixels: "Pixels", sha256: str | None) -> dict[str, Any]:
    return {"path": name, "shape": pixels.shape, "dtype": pixels.dtype.name, "sha256": sha256}


def given(settings: Any) -> dict[str, Any]:
    """The fields of a dataclass that differ from their defaults, as JSON values.

    Leaving the defaults out lets a later version, with more options, still recognise the run.
    """
    pairs = ((f.name, plain(getattr(settings, f.name)), f.default) for f in fields(settings))
    return {name: value for name, value, default in pairs if value != plain(default)}


def plain(value: Any) -> Any:
    """`value` as strict JSON holds it: null for what is not finite, and a digest for an array."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "sha256": _array_digest(value)}
    return value if isinstance(value, str | int | None) else str(value)


def _array_digest(array: "np.ndarray[Any, Any]") -> str:
    """The digest of the values as float64, which are converted a few at a time."""
    running = hashlib.sha256()
    for start in range(0, array.size, 1 << 16):
        running.update(array.flat[start : start + (1 << 16)].astype("<f8").tobytes())
    return running.hexdigest()


def _json(value: Any) -> str:
    return json.dumps(plain(value), allow_nan=False)


def digest(content: Path | bytes | BinaryIO) -> str:
    if isinstance(content, Path):
        with content.open("rb") as stream:
            return digest(stream)
    if isinstance(content, bytes):
        return hashlib.sha256(content).hexdigest()
    content.seek(0)
    running = hashlib.sha256()
    while chunk := content.read(1 << 18):
        running.update(chunk)
    return running.hexdigest()
