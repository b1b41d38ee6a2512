"""Deconvolution that assumes nothing about the scene beyond the frame."""

from tvcli.solvers.deconvolution.poisson import PoissonDeconvolution
from tvcli.solvers.deconvolution.tv import TvDeconvolution

__all__ = ["PoissonDeconvolution", "TvDeconvolution"]
