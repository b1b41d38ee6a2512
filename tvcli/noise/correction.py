"""Correct the survey's levels by the convolutional network, which also sees the picture's shapes.

By its spectrum alone, fur or gravel is noise. The network denoises a few patches, and says how much
noise it found there. What it removed is kept as a guide for choosing any solver's parameters.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from tvcli.noise.hints import change_along_z, hints_for, with_noise_in_gaps
from tvcli.noise.model import Noise
from tvcli.noise.sample import Sample
from tvcli.noise.strip import Guide, representative, side_by_side
from tvcli.parallel.team import Team
from tvcli.picture.layout import JpegTables
from tvcli.solvers.base import Floats
from tvcli.solvers.unet.refine import refine, tv_results

PIXELS, VOXELS = 12 << 12, 8 << 14
ROUNDS = 3
SETTLED = 1.5
"""The network looks again, with the corrected level, if that has changed by a larger factor. A
smaller rise is not made at all, since the survey is then as often right."""
TOLD_APART = 0.2
"""A level is doubtful if the network can tell less than this share of it from the picture."""
MOST_REMOVED = 6
"""A guide removes at most this many sigmas, or else a hot pixel would decide the weight."""
MOST_OF_CHANGE = 1.25
"""The level starts at no more than this times what the change between slices implies."""
CAMERA_CHROMA, CAMERA_CORRELATION = 0.28, 0.3
"""A camera leaves this share of luma's noise in chroma, and this correlation between neighbours."""
FLAT_RUN = 8
"""A run of this many equal values holds no noise, as in a border or a blown highlight."""


def corrected(
    samples: Sequence[Sample],
    noises: Sequence[Noise],
    jpeg: JpegTables | None,
    team: Team,
    *,
    for_search: bool,
) -> tuple[Sequence[Noise], Sequence[Guide | None]]:
    """A colour group's noise, and a guide for each channel that the network has read.

    A guide that is not `for_search` only tells what kind of picture this is, and may be small.
    """
    is_known = noises[0].given or noises[0].certain or noises[0].doubtful
    pixels = (PIXELS if samples[0].patches.ndim == 3 else VOXELS) // (
        3 if is_known and not for_search else 1
    )
    noises = _within_change(samples[0], noises)
    found, guides = list(noises), list[Guide | None]([None] * len(noises))
    for _ in range(ROUNDS):
        if not (hints := hints_for(samples, found, jpeg)):
            break
        read, first = samples[: len(hints.noises)], samples[0]
        chosen = representative(first, pixels)
        data = [side_by_side(sample.patches[chosen]) for sample in read]
        known = None if first.known is None else side_by_side(first.known[chosen])
        counted = _varying(data[0]) if known is None else _varying(data[0]) & known
        tv = tv_results(data, hints, team)
        shown = with_noise_in_gaps(data, known, found)
        refined = refine(shown, tv, hints, team, measured=counted)
        limit = MOST_REMOVED * hints.unit
        made = [
            Guide.of(sample, chosen, (noisy - estimate).clip(-limit, limit))
            for sample, noisy, estimate in zip(read, shown, refined.estimates, strict=True)
        ]
        guides[: len(read)], changes = made, [guide.change for guide in made]
        if is_known or found[0].given or not counted.any():
            break
        before = found[0].sigma
        if SETTLED * max(refined.sigmas[0], changes[0]) < before and _is_from_a_camera(noises):
            found = noises = [replace(noise, given=True) for noise in noises]
            continue
        for position, (noise, seen) in enumerate(zip(noises, refined.sigmas, strict=False)):
            # There is at least as much noise as was removed.
            sigma = max(seen, min(changes[position], noise.sigma))
            small_rise = position == 0 and noise.sigma < sigma < SETTLED * noise.sigma
            found[position] = noise if small_rise else noise.with_sigma(sigma)
        if before / SETTLED < found[0].sigma < before * SETTLED:
            found[0] = replace(found[0], doubtful=changes[0] < TOLD_APART * found[0].sigma)
            break
    return found, guides


def _is_from_a_camera(noises: Sequence[Noise]) -> bool:
    """The network can take the specks that a camera's own denoiser leaves for a clean grain.

    Grain is sharp to the pixel, though, and has hardly any colour.
    """
    luma, *chromas = noises
    coloured = any(chroma.sigma > CAMERA_CHROMA * luma.sigma for chroma in chromas)
    return coloured and luma.correlation > CAMERA_CORRELATION


def _within_change(first: Sample, noises: Sequence[Noise]) -> Sequence[Noise]:
    """What stays the same from slice to slice of a volume is more likely structure than noise."""
    luma, change = noises[0], change_along_z(first.patches)
    if luma.given or luma.certain or not change or luma.sigma < MOST_OF_CHANGE * change:
        return noises
    return [
        noise.with_sigma(noise.sigma / luma.sigma * MOST_OF_CHANGE * change) for noise in noises
    ]


def _varying(strip: Floats) -> NDArray[np.bool_]:
    runs = np.pad(strip, [*[(0, 0)] * (strip.ndim - 1), (0, -strip.shape[-1] % FLAT_RUN)], "edge")
    runs = runs.reshape(*strip.shape[:-1], -1, FLAT_RUN)
    varies: NDArray[np.bool_] = (runs != runs[..., :1]).any(axis=-1).repeat(FLAT_RUN, axis=-1)
    return varies[..., : strip.shape[-1]]
