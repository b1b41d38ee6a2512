"""Views of the examples: parts of their blocks, with the answers that hold for those parts."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from fitting.simulator import SIZE
from fitting.survey.examples import Example
from tvcli.noise.blocks import BANDS, COUNTS, SIDE, Blocks
from tvcli.noise.features import FLOOR, RINGS, Features
from tvcli.noise.network import SHARES

SIZES = np.array([4, 9, 16, 30, 48, 64])
"""The numbers of blocks that a view may have. Views of one size make a batch."""
GRAIN = 1.2
"""The finest detail of a clean picture counts as noise up to this many 8-bit levels."""

_PLACES = np.indices((SIZE // SIDE,) * 2).reshape(2, -1).T
_TRANSPOSED = np.arange(BANDS**2).reshape(BANDS, BANDS).T.ravel()


class Views(NamedTuple):
    """One view, or many along a first axis. The fields match `Features` and `Prediction`."""

    blocks: Any
    power: Any
    variances: Any
    variance: Any
    spectrum: Any
    white: Any
    clean: Any
    importance: Any


def views(examples: Iterable[Example], each: int, rng: Generator) -> list[Views]:
    """`each` views of every example, gathered by their size. The first has all the blocks."""
    by_size = defaultdict(list)
    for example in examples:
        usable = np.count_nonzero(example.evidence.planes[0].usable)
        if sizes := [size for size in SIZES if size <= usable]:
            for turn in range(each):
                size = sizes[-1] if turn % 3 == 0 else rng.choice([*sizes, *sizes[-3:]])
                by_size[size].append(_view(example, size, turn % 2 == 1, rng))
    return [
        Views(*(np.array(part, np.float32) for part in zip(*found, strict=True)))
        for _, found in sorted(by_size.items())
    ]


def _view(example: Example, size: int, transposed: bool, rng: Generator) -> Views:
    """The `size` usable blocks that are nearest to a random point."""
    evidence = example.evidence
    distance = np.hypot(*(_PLACES - rng.uniform(0, _PLACES.max(), 2)).T)
    chosen = np.argsort(np.where(evidence.planes[0].usable, distance, np.inf))[:size]
    bands = _TRANSPOSED if transposed else slice(None)

    def part(blocks: Blocks) -> Blocks:
        blocks = blocks.select(chosen)
        return replace(blocks, power=blocks.power[:, bands])

    change = evidence.change and part(evidence.change)
    evidence = replace(evidence, planes=list(map(part, evidence.planes)), change=change)
    features = Features.of(evidence)

    noise = example.noise[chosen][:, bands] + FLOOR
    if clean := not example.noise.any():
        finest = evidence.planes[evidence.index].power @ RINGS[:, -1]
        noise += min(np.sort(finest)[size // 8], (GRAIN / evidence.unit) ** 2)
    variances = noise @ SHARES
    return Views(
        features.blocks,
        features.power,
        variances=np.log(variances) - features.level,
        variance=np.log(variances.mean()) - features.level,
        spectrum=np.log(noise.mean(axis=0) / variances.mean()),
        white=_is_white(example.noise),
        clean=clean,
        importance=(0.6 if evidence.index else 1) * (size / SIZES[-1]) ** 0.3,
    )


def _is_white(noise: Any) -> bool:
    """Whether the power is level, in the rings and bands that are large enough to tell."""
    power = noise.mean(axis=0) + FLOOR
    power = np.append(power[COUNTS >= 40], power @ RINGS[:, 1:])
    return bool(power.max() < 1.45 * power.min())
