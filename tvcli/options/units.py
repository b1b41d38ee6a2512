"""Amounts in the file's own values, or as a share of full scale; and sizes in bytes."""

import math
import re
from dataclasses import dataclass
from typing import TypeAlias

from tvcli.errors import OptionError

AmountLike: TypeAlias = "float | str | Amount"
UNITS = "KMGT"


@dataclass(frozen=True)
class Amount:
    """`25` means 25 of the file's values; `10%` means a tenth of its full scale."""

    value: float
    percent: bool = False

    @classmethod
    def parse(cls, given: AmountLike, option: str) -> "Amount":
        if isinstance(given, Amount):
            return given
        text = given.strip() if isinstance(given, str) else None
        try:
            value = float(given if text is None else text.removesuffix("%"))
        except (TypeError, ValueError):
            value = math.nan
        if not 0 <= value < math.inf:
            raise OptionError(
                option, f"must be zero or more, as a number (20) or a percentage (8%), not {given}"
            )
        return cls(value, percent=bool(text and text.endswith("%")))

    def resolve(self, full_scale: float) -> float:
        """The amount in the file's values."""
        return self.value * full_scale / 100 if self.percent else self.value


def parse_size(text: str) -> int:
    """Bytes from a size such as `512M`, `1.5G` or `2GiB`, in powers of 1024."""
    match = re.fullmatch(rf"(\d+\.?\d*|\.\d+) *([{UNITS}]?)I?B?", text.strip().upper())
    if not match or not 0 < float(match[1]) < 1e18:
        raise ValueError(f"{text!r} is not a size such as 512M or 2G")
    return math.ceil(float(match[1]) * (1 << 10 * (UNITS.index(match[2]) + 1 if match[2] else 0)))


def describe_size(size: int) -> str:
    """A size that `parse_size` reads, rounded up."""
    for power in (3, 2):
        if size >= 1 << 10 * power and (power == 2 or size % (1 << 30) == 0):
            return f"{math.ceil(size / (1 << 10 * power))}{UNITS[power - 1]}"
    return f"{size}B"
