"""The options of `deblur`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, Literal, TypeAlias

from tvcli.errors import OptionError, message
from tvcli.options import checks
from tvcli.options.blur import CameraBlurOptions
from tvcli.options.fields import choice, number, option, switch
from tvcli.options.shared import PhotonOptions

Microscope: TypeAlias = Literal["widefield", "confocal", "auto"]

MICROSCOPE = "Microscope (default: the file's metadata)"
MOST_STRETCH = 1e3
"""No voxel is this much longer than it is wide, unless its sides are in different units."""
WAVELENGTHS = (100, 2000)
"""In nanometres. A wavelength outside this range was given in another unit."""


@dataclass(frozen=True, kw_only=True)
class DeblurOptions(PhotonOptions, CameraBlurOptions):
    blurs: ClassVar[tuple[str, ...]] = (*CameraBlurOptions.blurs, "optics")

    psf_spacing: Sequence[Sequence[float] | None] = ()
    """The voxel size in micrometres of each PSF whose file states one."""
    optics: Microscope | None = choice(
        Microscope, "Compute the PSF of this microscope. With auto, the file says which."
    )
    volume: bool = switch("Deconvolve a stack in 3-D, not slice by slice.")
    na: float | None = number("NA", "The numerical aperture.", group=MICROSCOPE)
    wavelength: checks.Numbers | None = option(
        "NM",
        "Of the emitted light, in nanometres: one, or one for each channel.",
        partial(checks.numbers, wanted="in nanometres, such as 520", within=WAVELENGTHS),
        group=MICROSCOPE,
    )
    refractive_index: float | None = number(
        "N", "Of the immersion medium: 1 for air, 1.33 for water, 1.515 for oil.", group=MICROSCOPE
    )
    spacing: checks.Numbers | None = option(
        "Z,Y,X",
        "The size of a voxel, or one number for a pixel. For --optics it is in micrometres.",
        partial(checks.spacing, fewest=1, stretch=MOST_STRETCH),
        group=MICROSCOPE,
    )

    photons: bool | None = switch(  # type: ignore[assignment]
        "Treat the values as photon counts, as in fluorescence. Default: with --optics, and where "
        "the noise is that of counts.",
        default=None,
    )

    @property
    def may_count_photons(self) -> bool:
        """Whether the model is ours to choose. A sigma, a weight or opponent colours imply TV."""
        chosen = self.given("photons", "sigma", "weight")
        return not chosen and self.color != "opponent"

    def __post_init__(self) -> None:
        if self.optics and self.may_count_photons:
            object.__setattr__(self, "photons", True)
        super().__post_init__()
        if not self.given(*self.blurs):
            raise OptionError(
                "blur", message("or another blur is needed: {disc}, {motion}, {psf} or {optics}")
            )
        self.require(
            "optics", "na", "wavelength", "refractive_index", because="describes a microscope"
        )
        if self.spacing is not None and self.volume:
            checks.spacing("spacing", self.spacing, fewest=3, stretch=MOST_STRETCH)
        elif self.spacing is not None and not self.optics:
            raise OptionError(
                "spacing", message("is the size of a voxel, so it needs {volume} or {optics} too")
            )
