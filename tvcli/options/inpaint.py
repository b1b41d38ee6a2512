"""The options of `inpaint`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from tvcli.errors import OptionError, message
from tvcli.options.fields import option, switch
from tvcli.options.shared import SharedOptions

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


@dataclass(frozen=True, kw_only=True)
class InpaintOptions(SharedOptions):
    mask: "ArrayLike | None" = option(
        "FILE",
        "An image of the same size that is not zero at the pixels to fill, or strokes on a clear "
        "layer. For a stack it is one plane, or a stack too.",
    )
    denoise: bool = switch("Remove noise too, as --strength and --sigma say.")
    bayer: bool | None = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.denoise and (self.sigma is not None or self.strength != 1):
            raise OptionError(
                "strength" if self.sigma is None else "sigma",
                message("would change the known pixels, so it needs {denoise} too"),
            )
