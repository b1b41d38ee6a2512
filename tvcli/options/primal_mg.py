"""The options of `primal-mg`."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from tvcli.errors import OptionError, message
from tvcli.options.fields import choice, number, switch
from tvcli.options.shared import PaperOptions

Coarse: TypeAlias = Literal["none", "standard", "patch"]
Cycle: TypeAlias = Literal["v", "w"]
LocalSolver: TypeAlias = Literal["richardson", "newton"]


@dataclass(frozen=True, kw_only=True)
class PrimalMgOptions(PaperOptions):
    anisotropic: bool = switch(
        "Measure variation by |ux| + |uy|, which favours edges along the axes."
    )
    coarse: Coarse = choice(
        Coarse,
        "What moves besides pixels: nothing, square blocks of every size, or those and connected "
        "flat patches.",
        default="patch",
    )
    cycle: Cycle = choice(
        Cycle, "A W-cycle visits the coarse levels more often, at a higher cost.", default="v"
    )
    local_solver: LocalSolver = choice(
        LocalSolver,
        "How an image's pixel, block or patch finds its constant.",
        default="richardson",
    )
    patch_tol: float | None = number(
        "E",
        "Neighbours closer than this share of the data's range lie in one patch. Default: "
        "follows the solve; at most 0.001 for signals and with --published.",
        most=1,
    )
    gamma: float | None = number(
        "X",
        "With --published, an image's local solver adds X under each square root. It is in the "
        "file's values squared. Default: 1e-20 of the squared range.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("published", "gamma", because="belongs to the paper's algorithm")
        if self.patch_tol is not None and self.coarse != "patch":
            raise OptionError("patch_tol", message("needs the patch level; give {coarse:patch}"))
        if self.cycle == "w" and self.coarse == "none":
            raise OptionError("cycle", message("needs coarse levels; leave out {coarse:none}"))
