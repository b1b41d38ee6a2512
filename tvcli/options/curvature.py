"""The options of `curvature`."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from tvcli.errors import OptionError, message
from tvcli.options.fields import choice, count, number, switch
from tvcli.options.shared import PaperOptions

Smoother: TypeAlias = Literal["ggs", "lgs"]

FLAT_GAMMA = 1e6
"""No option takes γ past this, where a picture is blurred over hundreds of pixels."""


@dataclass(frozen=True, kw_only=True)
class CurvatureOptions(PaperOptions):
    """`lambda_` and `beta` are in the paper's convention, where full scale is 1."""

    lambda_: float | None = number(
        "L",
        "The weight of the curvature, for a full scale of 1; more is smoother. Usually 0.001 to "
        "0.1. Default: from the noise and the content, as for the next two.",
        zero=True,
    )
    gamma: float | None = number(
        "G",
        "How strictly the curvature is that of the picture: about 1 for texture, 100 for smooth "
        "surfaces.",
        most=FLAT_GAMMA,
    )
    beta: float | None = number(
        "B",
        "Slopes under its square root count as flat, for a full scale of 1; less keeps fainter "
        "edges. Usually 1e-5 to 0.01.",
    )
    smoother: Smoother = choice(
        Smoother,
        "Gauss-Seidel with coefficients renewed for each sweep (global), or at each pixel (local, "
        "and far slower).",
        default="ggs",
    )
    levels: int | None = count(
        "The most grids to use. Default: one, unless --gamma is 200 or more (published: 7)."
    )
    pre: int | None = count(
        "Sweeps before each coarse correction. Default: 4 (published: 10).", least=0
    )
    post: int | None = count("Sweeps after it. Default: 4 (published: 10).", least=0)
    averages: bool = switch(
        "With --published: average the direction field along each face, as the paper's (2.8) "
        "does. This blurs edges."
    )
    zeta: int | None = count(
        "With --published: the sweeps of ggs for each linearisation, or the renewals of lgs's "
        "right side at each pixel. Default: 1."
    )
    eta: int | None = count(
        "With --published and lgs: the renewals of the coefficients for each of those. Default: 1."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require(
            "published", "averages", "zeta", "eta", because="belongs to the paper's algorithm"
        )
        if self.eta and self.smoother != "lgs":
            raise OptionError("eta", message("belongs to the local smoother; give {smoother:lgs}"))
        if self.pre == self.post == 0:
            raise OptionError("post", "must be 1 or more when there is no sweep before it")
        if self.lambda_ is not None and self.weight is not None:
            raise OptionError("lambda_", message("and {weight} both set the smoothing; give one"))
        if self.lambda_ is not None and self.strength != 1:
            raise OptionError(
                "strength", message("scales the automatic lambda, so give it or {lambda_}")
            )
