"""Make the best estimate of a picture from the noisy one, its TV result and the patch filter's."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats
from tvcli.solvers.driver import drive
from tvcli.solvers.patches.collaborative import filter_patches
from tvcli.solvers.pdhg import Pdhg
from tvcli.solvers.unet import _planes, layers, network
from tvcli.solvers.unet.hints import Hints
from tvcli.solvers.unet.pyramid import halve, local_mean
from tvcli.solvers.unet.spikes import spikes

RESOLVED = 2.0**17
"""Further than this many units from the middle, float32 rounding would show beside the noise."""
REMOVED, SPIKES = (2, 5, 8), (4, 7, 10)
"""The input planes that hold, for each channel, what its first estimate removed and its spikes."""
SURE = np.float32(100)
"""With an output of this size, the network has no doubt about a spike."""
KNEE = 16
"""The network's inputs grow only as a square root beyond this many standard deviations."""
MOST_REMOVED, MOST_PHOTONS = 5, 3
"""Noise is hardly ever larger than this many standard deviations, or in the dark than so many
photons."""


class Refined(NamedTuple):
    estimates: list[Floats]
    sigmas: list[float]
    """The level of noise that the network sees in each channel, if that was asked for."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """Padded float32 stacks of slices, counted in the hints' unit from each channel's middle."""

    noisy: list[Floats]
    """Each channel without its spikes."""
    spikes: list[Floats]
    first: list[Floats]
    """The first estimates: the patch filter's for luma, and TV's for chroma."""
    tv: Floats
    """The TV result for luma."""
    hints: Hints

    @classmethod
    def of(cls, data: Sequence[Floats], tv: Sequence[Floats], hints: Hints, team: Team) -> Self:
        noisy, smooth = normalised(data, hints), normalised(tv, hints)
        found = [np.zeros_like(each) if hints.sharp_stars else spikes(each) for each in noisy]
        for channel, estimate, spike in zip(noisy, smooth, found, strict=True):
            channel -= spike
            np.copyto(estimate, channel, where=spike != 0)
        variances = hints.variance(halve(halve(smooth[0])))
        filtered = filter_patches(noisy[0], hints.covariances, variances, team)
        return cls(noisy, found, [filtered, *smooth[1:]], smooth[0], hints)

    def planes(self, z: int) -> tuple[Floats, Floats]:
        """The network's input for one slice, and the local level of noise that it is divided by."""
        luma = self.first[0][z]
        level = np.sqrt(self.hints.variance(halve(luma[None]))[0]).repeat(2, 1).repeat(2, 0)
        planes = np.empty((2 + 3 * len(self.noisy), *luma.shape), np.float32)
        np.subtract(self.tv[z], luma, out=planes[1])
        for at, noisy, first, spike in zip(
            REMOVED, self.noisy, self.first, self.spikes, strict=False
        ):
            np.subtract(noisy[z], first[z], out=planes[at])
            np.subtract(first[z], local_mean(first[z, None])[0], out=planes[at + 1])
            planes[at + 2] = spike[z]
        planes[1:] /= level
        np.log(level, out=planes[0])
        return planes, level


def refine(
    data: Sequence[Floats],
    tv: Sequence[Floats],
    hints: Hints,
    team: Team,
    *,
    measured: NDArray[np.bool_] | None = None,
    advance: Callable[[], None] = lambda: None,
) -> Refined:
    """Denoise a colour group's planes or volumes, calling `advance` after each slice.

    The level of the noise is measured where `measured` is true.
    """
    evidence = Evidence.of(data, tv, hints, team)
    kernels = layers.KernelLayers(layers.fitted(), hints.vector, team)
    estimates, variances = [np.array(each, order="C") for each in tv], np.zeros(3)
    height, width = data[0].shape[-2:]
    inside = slice(height), slice(width)
    for z in range(len(evidence.tv)):
        planes, level = evidence.planes(z)
        inputs = np.empty_like(planes)
        _planes.compress(planes.ravel(), KNEE, inputs.ravel())
        output = kernels.run(inputs)
        # A spike goes or stays whole, since a share of a very hot pixel would still show.
        np.copysign(SURE, output[5], out=output[5])
        for channel, change in enumerate(corrections(planes, output)):
            if hints.sharp_stars or hints.is_white:  # A camera's noise has rare large specks.
                change = _within_noise(change, planes, output, level, channel, hints)
            value = (change * level + evidence.first[channel][z])[inside]
            estimate = estimates[channel].reshape(-1, height, width)[z]
            exact = value.astype(estimate.dtype, copy=False) * hints.unit + hints.middles[channel]
            np.copyto(estimate, exact, where=np.abs(value) < RESOLVED / 2)
        if measured is not None:
            hinted = np.square(level[inside]) * measured.reshape(-1, height, width)[z]
            seen = np.exp(output[-2:, *inside].clip(-10, 10)) * hinted
            variances += [*seen.sum(axis=(1, 2)), hinted.sum()]
        advance()
    luma, chroma = np.sqrt(variances[:2] / (variances[2] or 1))
    sigmas = hints.unit * hints.levels[:, 0] * [luma, chroma, chroma][: len(data)]
    return Refined(estimates, sigmas.tolist())


def tv_results(data: Sequence[Floats], hints: Hints, team: Team) -> list[Floats]:
    """The TV results that `refine` expects."""
    solvers = [Pdhg(weight=weight) for weight in hints.tv_weights]
    return team.map(lambda k: drive(solvers[k], data[k], team).image, range(len(data)))


def corrections(planes: Any, output: Any) -> list[Any]:
    """What is added to each first estimate. The arrays may be NumPy's or PyTorch's.

    The output's planes are a term for each channel; the shares of what the first estimates removed
    that go back to luma and to chroma; whether spikes belong to the picture; and two levels.
    """
    kept = (0.5 + 0.55 * output[5] / (0.25 + abs(output[5]))).clip(0, 1)
    return [
        output[channel]
        + (0.5 + output[3 + min(channel, 1)]) * planes[REMOVED[channel]]
        + kept * planes[SPIKES[channel]]
        for channel in range(len(planes) // 3)
    ]


def _within_noise(
    change: Floats, planes: Floats, output: Floats, level: Floats, channel: int, hints: Hints
) -> Floats:
    """Give back most of what is too large to have been noise, such as the peak of a sharp star."""
    noisy = planes[REMOVED[channel]] + (output[5] > 0) * planes[SPIKES[channel]]
    removed = noisy - change
    large = np.nonzero(np.abs(removed) > MOST_REMOVED)
    # The network may see more noise here than it was told of, but a sharp star misleads it.
    seen = output[-1 if channel else -2][large].clip(0, 0 if hints.sharp_stars else 1)
    photons = MOST_PHOTONS * hints.photon / hints.unit / level[large]
    limit = np.maximum(MOST_REMOVED * max(hints.levels[channel, 0], 1) * np.exp(seen / 2), photons)
    excess = np.maximum(np.abs(removed[large]) / limit, 1)
    change[large] = noisy[large] - removed[large] / np.square(excess)
    return change


@np.errstate(over="ignore")
def normalised(channels: Sequence[Floats], hints: Hints) -> list[Floats]:
    """Stacks in the hints' unit, mirrored out to the network's multiple."""
    stacks = []
    for values, middle in zip(channels, hints.middles, strict=True):
        stack = values.reshape(-1, *values.shape[-2:]) - middle
        stack /= hints.unit
        stack = np.clip(stack, -RESOLVED, RESOLVED, out=stack).astype(np.float32, copy=False)
        extra = [(0, 0), *((0, -side % network.MULTIPLE) for side in stack.shape[1:])]
        stacks.append(np.pad(stack, extra, "symmetric") if np.any(extra) else stack)
    return stacks
