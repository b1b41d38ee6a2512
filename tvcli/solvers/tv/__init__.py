"""The TV model that `primal-mg`, `dual-fas` and `denoise` all minimise, and its certificate."""

from tvcli.solvers.tv.model import (
    HEAVY_WEIGHT,
    SINGLE_PASS,
    Certificate,
    TvSolver,
    certify,
    feasible_radius,
    tv_overlap,
)

__all__ = [
    "HEAVY_WEIGHT",
    "SINGLE_PASS",
    "Certificate",
    "TvSolver",
    "certify",
    "feasible_radius",
    "tv_overlap",
]
