"""`inpaint`: fill scratches, dust, dead pixels and missing data."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tvcli.errors import TvcliError, message
from tvcli.noise import Sample
from tvcli.options.inpaint import InpaintOptions
from tvcli.options.shared import Basis
from tvcli.restore.api import Sigma, Strength, apply, shared_parameters
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.contrast import clipped_contrast
from tvcli.restore.method import Method, Traits
from tvcli.restore.methods.denoise import Denoise
from tvcli.restore.planes import holes
from tvcli.restore.planes.split import Grid
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.run.stages.adopt import AdoptEstimate
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.run.stages.solve import RunSolvers
from tvcli.solvers.base import Solver
from tvcli.solvers.inpainting import Inpainting

MOSTLY = 0.75
"""A mask that covers more than this share of the picture may well be inverted."""
CONTRAST_PIXELS = 1 << 15
"""The size of the sample that tells the contrast of a picture with very bright spots."""


class Inpaint(InpaintOptions, Method):
    name = "inpaint"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mask is not None:
            object.__setattr__(self, "mask", holes.as_mask(self.mask))

    @property
    def traits(self) -> Traits:
        return Traits(
            replaces="all" if self.denoise else "missing",
            refines=self.denoise,
            measures_noise=self.denoise,
            skips_clean=False,
            may_change_nothing=True,
            choosing_share=0.05,
        )

    def marked_pixels(self, grid: Grid) -> NDArray[np.bool_] | None:
        if self.mask is not None:
            return holes.fitted(np.asarray(self.mask), grid)
        if grid.layout.nodata is None and grid.pixels.dtype.kind != "f":
            raise TvcliError(message("no pixel is marked as missing; give {mask} or {nodata}"))
        return None

    def warnings(self, channels: Sequence[Channel]) -> list[str]:
        planes = channels[0].planes
        if self.mask is None:
            alone = len(channels) == planes.grid.size("C") * planes.grid.size("S")
            where = "" if alone else f" in {planes.name}"
            nothing = message("there was nothing to fill{}; check {mask} or {nodata}", where)
            return [] if holes.has_holes(planes) else [nothing]
        if (share := np.count_nonzero(self.mask) / np.size(self.mask)) > MOSTLY:
            return [f"the mask covers {share:.0%} of the picture; if that is wrong, invert it"]
        return []

    def stages(self, channels: Sequence[Channel]) -> list[Stage]:
        first = channels[0]
        stages: list[Stage] = [
            RunSolvers(first.team.map(self.solver, channels), first.planes.full_scale)
        ]
        if self.denoise:
            stages += [AdoptEstimate(), *Denoise(best=True).stages(channels)]
        return stages

    def solver(self, channel: Channel) -> Solver:
        return Inpainting(
            contrast=clipped_contrast(channel, Sample.of(channel.planes, CONTRAST_PIXELS)),
            bounds=channel.values.bounds,
            widest=holes.widest_hole(channel.planes),
            **self.stopping,
        )


@shared_parameters
def inpaint(
    image: ArrayLike,
    mask: ArrayLike | None = None,
    *,
    denoise: bool = False,
    sigma: Sigma = None,
    strength: Strength = 1.0,
    tol: float | None = None,
    max_iter: int | None = None,
    color: Basis | None = None,
    channel_axis: int | None = None,
    axes: str | None = None,
    nodata: float | None = None,
    reference: ArrayLike | None = None,
    jobs: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Fill the pixels that `mask` marks, and those that are NaN or `nodata`.

    Edges and texture continue across narrow holes, and wide holes are filled smoothly. It stops
    when a pass changes the holes by `tol` (0.01) times the picture's contrast.

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack, of any real type. It is not changed.
    mask : array_like, optional
        Not zero at the pixels to fill. It has the shape of one plane, of the stack, or of `image`.
    denoise : bool, default False
        Remove noise too. Otherwise the known pixels stay exactly as they are.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, and each plane's record. The array has the input's shape,
        and its type unless integers would lose over 1% of the light: it is then float32.

    References
    ----------
    Guleryuz, "Nonlinear approximation based image recovery using adaptive sparse reconstructions
    and iterated denoising" (2006).

    Examples
    --------
    >>> import numpy as np, tvcli
    >>> stripes = np.tile(100 * np.sin(np.arange(64.0)), (64, 1))
    >>> scratch = np.zeros(stripes.shape, bool)
    >>> scratch[30:34] = True
    >>> result = tvcli.inpaint(np.where(scratch, 0, stripes), scratch)
    >>> result.converged, bool(np.std((result.image - stripes)[scratch]) < 10)
    (True, True)
    """
    return apply(Inpaint, **locals())
