"""`denoise`: TV by the fastest route, and its relatives for shading, impulses and volumes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tvcli.errors import message
from tvcli.options import checks
from tvcli.options.denoise import DenoiseOptions, Model
from tvcli.options.shared import Basis
from tvcli.restore.api import Sigma, Strength, Weight, apply, shared_parameters
from tvcli.restore.measure.analysis import Channel
from tvcli.restore.measure.photons import Calibration
from tvcli.restore.measure.transform import Logarithm, Transform
from tvcli.restore.method import Method, Traits
from tvcli.restore.methods.models import MODELS, DenoisingModel, Geometry
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result
from tvcli.restore.run.stages.bands import RemoveBands
from tvcli.restore.run.stages.base import Stage
from tvcli.restore.run.stages.flux import ReturnFlux, has_sky
from tvcli.restore.run.stages.refine import Refine
from tvcli.restore.run.stages.solve import RunSolvers
from tvcli.restore.run.stages.stabilise import Invert, Stabilise
from tvcli.solvers.base import Solver
from tvcli.solvers.unchanged import Unchanged

WRONG_CALIBRATION = message(
    "the noise is far from what photon counts of this gain and offset would have, so the result "
    "may be poor; check {gain} and {offset}, or leave them to be measured"
)
NOT_PHOTONS = message(
    "the noise does not grow with brightness as that of photon counts does, so it was removed as "
    "plain noise; if these are counts, give {gain} and {offset}"
)


class Denoise(DenoiseOptions, Method):
    name = "denoise"

    @property
    def traits(self) -> Traits:
        return replace(
            self._model.traits,
            solves_volumes=self.volume,
            refines=self.best,
            counts_photons=self.photons,
            restores_means=self.best,
            skips_clean=self.gain is None,
        )

    def most_solver_bytes(self, dtype: np.dtype[Any], ndim: int) -> int:
        if self.best and self.volume:
            return super().most_solver_bytes(dtype, ndim)
        solver = self._model.solver(1.0, Geometry(self.anisotropic, None))
        return solver.bytes_per_pixel(dtype, ndim)

    def warnings(self, channels: Sequence[Channel]) -> list[str]:
        if not (self.photons and channels[0].sigma):
            return []
        if not (calibration := self._calibration(channels)):
            return [NOT_PHOTONS]
        given = (self.gain, self.offset) != (None, None)
        return [WRONG_CALIBRATION] if given and not calibration.explains(channels[0]) else []

    def stages(self, channels: Sequence[Channel]) -> list[Stage]:
        if all(each.given.is_off for each in channels):
            return super().stages(channels)
        if not (transform := self._transform(channels)):
            return self._denoising(channels)
        stabilised = transform.stabilised(channels, self.traits.guidance)
        return [
            Stabilise(transform, [channel.noise for channel in stabilised]),
            *self._denoising(stabilised),
            Invert.of(transform, channels, best=self.best),
        ]

    def _transform(self, channels: Sequence[Channel]) -> Transform | None:
        if self.photons:
            return self._calibration(channels)
        return Logarithm.of(channels[0]) if self.best and channels[0].noise.is_speckle else None

    def _denoising(self, channels: Sequence[Channel]) -> list[Stage]:
        if not self.best:
            return super().stages(channels)
        refine = Refine.of(channels)
        # The network was fitted on TV results of fixed weights. Other channels end with TV's.
        for_network = [self._solver(channels[0], weight) for weight in refine.tv_weights]
        others = [self.solver(channel) for channel in channels[len(for_network) :]]
        stages = [RunSolvers(for_network + others, channels[0].planes.full_scale), refine]
        if bands := RemoveBands.of(channels):
            stages.insert(0, bands)
        if refine.hints and has_sky(channels[0]):
            stages.append(ReturnFlux(refine.noises[0]))
        return stages

    def solver(self, channel: Channel) -> Solver:
        rule = partial(self._model.automatic_weight, channel, self._geometry(channel))
        return self._solver(channel, channel.given.weight_or(rule))

    def _solver(self, channel: Channel, weight: float) -> Solver:
        geometry = self._geometry(channel)
        return self._model.solver(weight, geometry, **self.stopping) if weight else Unchanged()

    def _geometry(self, channel: Channel) -> Geometry:
        spacing = channel.planes.grid.spacing
        if self.spacing is not None:
            z, y, x = checks.floats(self.spacing)
            spacing = z, y, x
        return Geometry(self.anisotropic, spacing)

    def _calibration(self, channels: Sequence[Channel]) -> Calibration | None:
        return Calibration.of(channels[0], self.gain, self.offset)

    @property
    def _model(self) -> DenoisingModel:
        return MODELS[self.model]


@shared_parameters
def denoise(
    image: ArrayLike,
    *,
    best: bool = False,
    photons: bool = False,
    gain: float | None = None,
    offset: float | None = None,
    model: Model = "tv",
    anisotropic: bool = False,
    volume: bool = False,
    spacing: Sequence[float] | None = None,
    sigma: Sigma = None,
    strength: Strength = 1.0,
    weight: Weight = None,
    tol: float | None = None,
    max_iter: int | None = None,
    color: Basis | None = None,
    channel_axis: int | None = None,
    axes: str | None = None,
    nodata: float | None = None,
    bayer: bool | None = None,
    reference: ArrayLike | None = None,
    jobs: int | None = None,
    callback: Callback | None = None,
) -> Result:
    """Remove noise by total variation (TV). With no options it measures the noise itself.

    The solver is the primal-dual hybrid gradient method. It stops when the relative duality gap,
    or for "tgv" a cautious estimate of it, is at most `tol` (1e-3).

    Parameters
    ----------
    image : array_like
        A signal, an image or a stack, of any real type. It is not changed.
    best : bool, default False
        Refine the TV result with a patch filter and a small neural network. It keeps texture and
        faint stars that TV flattens, and takes several times as long.
    photons : bool, default False
        Treat the values as photon counts: make the noise uniform by Anscombe's transform, denoise,
        and invert without bias. A `weight` is then in standard deviations of the noise.
    gain : float, optional
        The image's units for each photon. By default it is measured.
    offset : float, optional
        The value of no photons. By default it is measured.
    model : {"tv", "tgv", "l1"}, default "tv"
        What is minimised over the result u, for the image z.
        "tv" is weight·Σ|∇u| + ½Σ(u − z)².
        "tgv" is weight·(Σ|∇u − v| + 2Σ|Ev|) + ½Σ(u − z)² with a slope v, and keeps smooth shading.
        "l1" is weight·Σ|∇u| + Σ|u − z|, and removes impulses. Its weight is a length in pixels: a
        shape goes if its area is less than the weight times its perimeter.
    anisotropic : bool, default False
        Put |∂y u| + |∂x u| for |∇u|, which keeps the corners of upright shapes.
    volume : bool, default False
        Smooth a stack along Z too, and not slice by slice. With `best`, patches are also sought
        in neighbouring slices, or in the neighbouring frames of a time-lapse.
    spacing : sequence of float, optional
        The size of a voxel along Z, Y and X, for `volume`.
    {shared}

    Returns
    -------
    Result
        The restored array in `.image`, and each plane's record. The array has the input's shape,
        and its type unless integers would lose over 1% of the light: it is then float32.

    References
    ----------
    Zhu and Chan, "An efficient primal-dual hybrid gradient algorithm for total variation image
    restoration". Bredies, Kunisch and Pock, "Total generalized variation".

    Examples
    --------
    >>> import numpy as np, tvcli
    >>> clean = np.kron(np.eye(2), np.full((32, 32), 100.0))
    >>> noisy = clean + np.random.default_rng(0).normal(0, 10, clean.shape)
    >>> result = tvcli.denoise(noisy)
    >>> result.converged, bool(np.std(result.image - clean) < 5)
    (True, True)
    """
    return apply(Denoise, **locals())
