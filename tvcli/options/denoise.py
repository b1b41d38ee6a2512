"""The options of `denoise`."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, TypeAlias

from tvcli.errors import OptionError, message
from tvcli.options import checks
from tvcli.options.fields import choice, option, switch
from tvcli.options.shared import PhotonOptions

Model: TypeAlias = Literal["tv", "tgv", "l1"]

MOST_STRETCH = 1e6
"""No voxel is this much longer than it is wide, unless its sides are in different units."""


@dataclass(frozen=True, kw_only=True)
class DenoiseOptions(PhotonOptions):
    best: bool = switch(
        "Refine the TV result with a patch filter and a small neural network. This keeps the "
        "texture and faint stars that TV flattens, and takes several times as long."
    )
    model: Model = choice(
        Model,
        "tv keeps edges and flattens the rest. tgv also keeps smooth shading. l1 removes impulses "
        "from R, G and B separately; its weight is a length in pixels, from 0.3 to about 1.",
        default="tv",
    )
    anisotropic: bool = switch(
        "Count the differences along each axis apart, which keeps the corners of upright shapes."
    )
    volume: bool = switch(
        "Smooth a stack along Z too. With --best, patches are also sought in neighbouring slices "
        "or frames."
    )
    spacing: checks.Numbers | None = option(
        "Z,Y,X",
        "The size of a voxel for --volume, in any one unit. Default: the file's, or else cubes.",
        partial(checks.spacing, fewest=3, stretch=MOST_STRETCH),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("volume", "spacing", because="is the size of a voxel")
        if self.best:
            self._check_best()
        if self.model == "tgv" and (self.volume or self.anisotropic):
            name = "volume" if self.volume else "anisotropic"
            raise OptionError(name, "goes with the models tv and l1, not with tgv")
        if self.model == "l1":
            self._check_l1()

    def _check_best(self) -> None:
        if self.weight is not None:
            raise OptionError(
                "weight", message("sets only the TV result, which {best} replaces; give {strength}")
            )
        if self.model != "tv" or self.anisotropic:
            raise OptionError(
                "anisotropic" if self.anisotropic else "model",
                message("shapes the TV result, which {best} replaces; give only one"),
            )

    def _check_l1(self) -> None:
        if self.photons:
            raise OptionError("photons", "has no effect on the model l1; leave it out")
        if self.sigma is not None:
            raise OptionError(
                "sigma", message("has no effect on the model l1; give {strength} or {weight}")
            )
        if any(weight and weight.percent for weight in self.weights()):
            raise OptionError(
                "weight", "is a length in pixels for the model l1, not a percentage; try 0.6"
            )
