"""The stage of `denoise --best`: after the TV solve, the patch filter and then the network."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tvcli.noise import Noise
from tvcli.noise.hints import hints_for, with_noise_in_gaps
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.planes import tiles
from tvcli.restore.run.stages.base import PlaneState, Stage, StageContext
from tvcli.solvers.base import Parameters
from tvcli.solvers.patches import collaborative
from tvcli.solvers.patches.matching import BLOCK, GROUP_SIZE
from tvcli.solvers.unet import network
from tvcli.solvers.unet.hints import Hints
from tvcli.solvers.unet.refine import refine

OVERLAP = 64
PART_PIXELS, PART_OVERLAP = 800 * 800, 48
"""A plane is refined in parts of at most this size, which bounds the network's memory."""
NETWORK_BYTES, EVIDENCE_BYTES = 190, 32
"""The memory for each pixel of one slice of a part, and for each sample of all its slices."""
BLANK = 0.08
"""A picture is blank if the network leaves it with less contrast than this share of its noise."""


@dataclass(frozen=True)
class Refine(Stage):
    """Replaces the TV estimate of each channel that the network reads."""

    name = "refine"
    cost = 10.0

    hints: Hints | None
    """None if the network reads no channel."""
    noises: Sequence[Noise]
    bounds: tuple[float, float] | None
    """The range that the result keeps to."""

    @classmethod
    def of(cls, channels: Sequence[Channel]) -> Self:
        first, bounds = channels[0], None
        noises = [channel.noise for channel in channels]
        levels = [channel.given.scaled(channel.sigma) for channel in channels]
        # A strength above 1 claims more noise than was measured, and the network is to believe it.
        if levels != [noise.sigma for noise in noises]:
            pairs = zip(noises, levels, strict=True)
            noises = [replace(noise, sigma=level, given=True) for noise, level in pairs]
        hints = hints_for([channel.sample for channel in channels], noises, first.jpeg)
        # TV makes a blank picture flat, while the network sees too little of it at once.
        if first.guide and first.guide.contrast < BLANK * first.sigma:
            hints = None
        if hints and len(channels) == 1:  # Colours are clipped once they are merged.
            bounds = first.values.bounds
        return cls(hints, noises, bounds)

    @property
    def tv_weights(self) -> list[float]:
        """The weights for the first channels, which the network reads."""
        return self.hints.tv_weights if self.hints else []

    def run(self, planes: Sequence[PlaneState], context: StageContext) -> list[PlaneState]:
        if not (hints := self.hints):
            return list(planes)
        read, known = planes[: len(hints.noises)], planes[0].problem.known
        shape = read[0].problem.data.shape
        results = [np.empty_like(plane.problem.data) for plane in read]
        parts, done = tiles.cut(shape[-2:], PART_OVERLAP, PART_PIXELS), []

        def advance() -> None:
            done.append(1)
            context.report(len(done) / (len(parts) * math.prod(shape[:-2])), None)

        def refine_part(part: tiles.Tile) -> None:
            depth = (slice(None),) * (len(shape) - 2)
            window, kept = depth + part.window, depth + part.inside(part.core)
            data = [plane.problem.data[window] for plane in read]
            tv = [np.asarray(plane.estimate)[window] for plane in read]
            starts = zip(context.window, window, strict=True)
            corner = [(tile.start or 0) + (inner.start or 0) for tile, inner in starts]
            mask = None if known is None else known[window]
            shown = with_noise_in_gaps(data, mask, self.noises, corner)
            estimates = refine(shown, tv, hints, context.team, advance=advance).estimates
            for result, estimate in zip(results, estimates, strict=True):
                result[depth + part.core] = estimate[kept].clip(*self.bounds or (None, None))

        context.map(lambda index: refine_part(parts[index]), len(parts))
        refined = [replace(plane, estimate=new) for plane, new in zip(read, results, strict=True)]
        return [*refined, *planes[len(read) :]]

    def bytes_per_pixel(self, dtype: np.dtype[Any], ndim: int) -> int:
        return 2 * len(self.noises) * dtype.itemsize

    def working_pixels(self, shape: tuple[int, ...]) -> int:
        """A part's memory counts as the pixels of float32 that would take as much."""
        part, samples = min(math.prod(shape[-2:]), PART_PIXELS), len(self.noises)
        extra = part * (NETWORK_BYTES + EVIDENCE_BYTES * samples * math.prod(shape[:-2]))
        return math.prod(shape) + (extra // (8 * samples) if self.hints else 0)

    def overlap(self, grey_level: float) -> int:
        return OVERLAP if self.hints else 0

    def parameters(self, position: int) -> Parameters:
        search = collaborative.search(bool(self.hints and self.hints.volume))
        return {
            "sigma": self.noises[position].sigma,
            "scales": len(network.WIDTHS) if position < len(self.tv_weights) else 0,
            "block": BLOCK,
            "group": GROUP_SIZE,
            "radius": search.radius,
            "slices": search.depth,
        }

    def threads_pay(self, pixels: int) -> bool:
        return pixels >= 1 << 13

    @property
    def changes_nothing(self) -> bool:
        return not self.hints
