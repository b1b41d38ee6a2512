"""Marquina and Osher's blur, which is explicit steps of the heat equation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvcli.errors import OptionError
from tvcli.restore.blur.psf import Gaussian, Psf
from tvcli.solvers.base import Floats

TRUNCATE = 6
"""The standard deviations at which the kernel is cut off. Under 1e-8 of it lies beyond."""


@dataclass(frozen=True)
class HeatSteps(Psf):
    """`steps` Euler steps up to `time`, with central differences and reflecting boundaries."""

    time: float
    steps: int

    def kernel(self, shape: tuple[int, ...], spacing: Sequence[float] | None = None) -> Floats:
        deviation = math.sqrt(2 * self.time)
        Gaussian(deviation).kernel(shape)  # This refuses a blur that is wider than the image.
        least = math.ceil(2 * self.time * sum(size > 1 for size in shape))
        if self.steps < least:
            raise OptionError("heat_steps", f"is too few to be stable; give {least} or more")
        radius = min(self.steps, math.ceil(TRUNCATE * deviation) + 2)
        frequencies = [np.fft.fftfreq(2 * radius + 1 if size > 1 else 1) for size in shape]
        down, across = (2 * np.cos(2 * np.pi * axis) - 2 for axis in frequencies)
        gain = (1 + self.time / self.steps * np.add.outer(down, across)) ** self.steps
        kernel = np.maximum(np.fft.fftshift(np.fft.ifft2(gain).real), 0)
        # Exact symmetry lets the blur serve as its own adjoint.
        for axis in (0, 1):
            kernel = kernel + np.flip(kernel, axis)
        return np.asarray(kernel / kernel.sum())
