"""The JSON log, which is the only format that tvcli defines. log.schema.json describes it."""

import hashlib
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from tvcli import __version__
from tvcli.picture.layout import Pixels
from tvcli.restore.result import Solve

Head: TypeAlias = dict[str, Any]
"""The fields of a log that come before its solves."""

SCHEMA = 1
SOLVES = b'  "solves": ['
"""The start of the last field, which can be larger than the memory limit."""
MOST_BYTES = 16 << 20
"""The most of a file that is read to find the other fields."""


def encode(fields: Mapping[str, Any], solves: Iterable[bytes]) -> Iterator[bytes]:
    """A log with a line for each field and for each solve, which is easy to grep and to diff."""
    yield b"{\n"
    for key, value in {"schema": SCHEMA, "version": __version__, **fields}.items():
        yield f'  "{key}": {_json(value)},\n'.encode()
    yield SOLVES
    yield from solves
    yield b"\n  ]\n}\n"


def encode_solve(solve: Solve, picture: int | None, *, first: bool) -> bytes:
    """One solve's line, with whatever separates it from the line before."""
    row = vars(solve) | {"picture": picture}
    row = {name: value for name, value in row.items() if value is not None}
    return f"{'' if first else ','}\n    {_json(row)}".encode()


def read_head(path: Path) -> Head | None:
    """None if the file is absent, or is not a tvcli log."""
    try:
        if not path.is_file():  # Reading a pipe would wait.
            return None
        with path.open("rb") as stream:
            head, solves, _ = stream.read(MOST_BYTES).partition(b"\n" + SOLVES)
        fields: dict[str, Any] = json.loads(head + solves + b"]}" if solves else head)
        ours = fields.keys() >= {"schema", "version", "method", "solves"}
        return fields if ours and "path" in fields["input"].keys() & fields["output"] else None
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def result_digests(head: Head | None) -> frozenset[str]:
    """The digests of the image and the slices that a log knows as results."""
    output = head["output"] if head else {}
    known = output.get("sha256"), *output.get("slices", ()), *output.get("earlier", ())
    return frozenset(filter(None, known))


def replaceable_digests(head: Head | None) -> frozenset[str]:
    """The same, unless the run was in place. Its result is then the user's only copy."""
    in_place = head and head["input"]["path"] == head["output"]["path"]
    return frozenset() if in_place else result_digests(head)


def heads_in(folder: Path) -> Iterator[Head]:
    """`read_head` of every log in a folder."""
    return filter(None, map(read_head, folder.glob("*.json")))


def describe(name: str, pixels: Pixels, sha256: str | None) -> dict[str, Any]:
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
    try:  # Calling `plain` on every number of a long history would take most of the time.
        return json.dumps(value, allow_nan=False, default=plain)
    except ValueError:
        return json.dumps(plain(value), allow_nan=False)
