"""The options of every method, of the methods from papers, and of those that count photons."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

from tvcli.errors import OptionError, message
from tvcli.options import checks
from tvcli.options.fields import Options, choice, count, number, option, switch
from tvcli.options.units import Amount, AmountLike

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

Basis: TypeAlias = Literal["opponent", "separate"]
StopTest: TypeAlias = Literal["default", "paper"]

SMOOTHING = "Smoothing (in the file's own values, or as a share of full scale such as 10%)"
CONVERGENCE = "Convergence"
INPUT = "Input"
MOST_STRENGTH = 1e9


def _check_amount(name: str, value: AmountLike) -> None:
    Amount.parse(value, name)


def _check_amounts(name: str, values: Any) -> None:
    for value in checks.listed(values):
        Amount.parse(value, name)


@dataclass(frozen=True, kw_only=True)
class SharedOptions(Options):
    """None leaves the choice to the method."""

    strength: checks.Numbers = option(
        "X",
        "Multiply the automatic amount of smoothing: one value, or one for each channel. 1,2 "
        "smooths colour twice as much as brightness.",
        partial(checks.numbers, wanted="zero or more, such as 1.5", within=(0, MOST_STRENGTH)),
        default=1.0,
        group=SMOOTHING,
    )
    sigma: "AmountLike | None" = option(
        "S", "The noise's standard deviation. Default: measured.", _check_amount, group=SMOOTHING
    )
    weight: "AmountLike | Sequence[AmountLike] | None" = option(
        "W",
        "The TV weight: one value, or one for each channel with commas between. More is smoother, "
        "and 0 changes nothing. Default: chosen from the noise.",
        _check_amounts,
        group=SMOOTHING,
    )
    color: Basis | None = choice(
        Basis,
        "Solve RGB as luma and two chromas, or as R, G and B. Default: opponent.",
        group=SMOOTHING,
    )
    tol: float | None = number(
        "T",
        "Stop at this error, as the method measures it. For TV denoising it is the relative "
        "duality gap, by default 1e-3.",
        zero=True,
        group=CONVERGENCE,
    )
    max_iter: int | None = count("Stop after this many cycles at most.", least=0, group=CONVERGENCE)
    reference: "ArrayLike | None" = option(
        "CLEAN", "The clean image. The log then has the PSNR of each step.", group=CONVERGENCE
    )
    nodata: float | None = option(
        "VALUE",
        "A value that marks missing pixels, as NaN always does. Default: the file's, if any.",
        partial(checks.real, finite=False),
        type=float,
        group=INPUT,
    )
    bayer: bool | None = switch(
        "Whether a grey image is a Bayer mosaic, whose four phases are then solved apart. "
        "Default: recognised from the pixels.",
        default=None,
        group=INPUT,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.weight is not None and self.strength != 1:
            raise OptionError(
                "strength", message("scales the automatic weight, so give it or {weight}")
            )

    @property
    def stopping(self) -> dict[str, Any]:
        """Those of `tol` and `max_iter` that were given, as keywords for a solver."""
        return self.given("tol", "max_iter")

    def noise_level(self) -> Amount | None:
        return None if self.sigma is None else Amount.parse(self.sigma, "sigma")

    def weights(self) -> list[Amount | None]:
        """The weights as given: one for all channels, or one for each."""
        if self.weight is None:
            return [None]
        return [Amount.parse(weight, "weight") for weight in checks.listed(self.weight)]

    def strengths(self) -> list[float]:
        """The strengths as given: one for all channels, or one for each."""
        return checks.listed(self.strength)

    def require(self, needed: str, *names: str, because: str) -> None:
        """Refuse any of the options `names` unless the option `needed` was given too."""
        for name in names:
            value = getattr(self, name)
            if value is not None and value is not False and not getattr(self, needed):
                raise OptionError(name, message(f"{because}, so it needs {{{needed}}} too"))


@dataclass(frozen=True, kw_only=True)
class PaperOptions(SharedOptions):
    """The options of the commands that are named after papers."""

    published: bool = switch(
        "Run the paper's algorithm and its stopping test, with misprints corrected, in place of "
        "our repair."
    )
    stop: StopTest | None = choice(
        StopTest, "Our stopping test or the paper's. Default: ours, unless --published."
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.stop == "default" and not self.published:  # A log leaves defaults out.
            object.__setattr__(self, "stop", None)

    @property
    def stop_test(self) -> StopTest:
        return self.stop or ("paper" if self.published else "default")

    def stopping_by_test(self, paper_tol: float) -> dict[str, Any]:
        """`stopping` and the test. The paper's test brings the paper's tolerance."""
        tolerance = {"tol": paper_tol} if self.stop_test == "paper" else {}
        return {"stop_test": self.stop_test} | tolerance | self.stopping


@dataclass(frozen=True, kw_only=True)
class PhotonOptions(SharedOptions):
    """The options of the methods that can model photon noise."""

    photons: bool = switch(
        "Treat the values as photon counts, whose noise grows with brightness, as in fluorescence."
    )
    gain: float | None = number("G", "Values for each photon. Default: measured.")
    offset: float | None = option(
        "B", "The value of black. Default: measured.", checks.real, type=float
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.require("photons", "gain", "offset", because="describes a photon count")
        if self.photons and self.sigma is not None:
            raise OptionError(
                "sigma", message("varies with the number of photons; give {gain} instead")
            )
        if self.photons and any(weight and weight.percent for weight in self.weights()):
            raise OptionError("weight", "is not a percentage for photons; give a plain number")
