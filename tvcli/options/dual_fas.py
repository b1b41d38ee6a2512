"""The options of `dual-fas`."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from tvcli.errors import OptionError
from tvcli.options.fields import choice, count, number
from tvcli.options.shared import PaperOptions

Regularizer: TypeAlias = Literal["l2", "h1"]
Start: TypeAlias = Literal["poisson", "fmg", "zero"]

LARGEST_COEFFICIENT = 1e30
"""This is far beyond any useful μ or γ, and does not overflow on the coarsest grid."""


@dataclass(frozen=True, kw_only=True)
class DualFasOptions(PaperOptions):
    regularizer: Regularizer = choice(
        Regularizer,
        "The term that --mu weighs: the size of the dual field, or of its gradient.",
        default="l2",
    )
    mu: float | None = number(
        "X",
        "Hold that term's weight at X. This biases the result, so the gap may stall above --tol. "
        "Default: it vanishes (published: 1e-3).",
        zero=True,
        most=LARGEST_COEFFICIENT,
    )
    gamma: float | None = number(
        "X",
        "Replace the bound on the dual field by a penalty of weight X, which also biases the "
        "result. Default: an exact bound (published: 1e12).",
        most=LARGEST_COEFFICIENT,
    )
    pre: int | None = count(
        "Line sweeps before each coarse correction. Default: 1 (published: 10).", least=0
    )
    post: int | None = count("Line sweeps after it. Default: 1 (published: 10).", least=0)
    levels: int | None = count(
        "The most grids to use; 1 is the smoother alone. Default: as many as fit."
    )
    init: Start | None = choice(
        Start,
        "Start from a Gaussian blur, from coarser grids or from the input. "
        "Default: fmg (published: poisson).",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pre == self.post == 0:
            raise OptionError("post", "must be 1 or more when there is no sweep before it")
