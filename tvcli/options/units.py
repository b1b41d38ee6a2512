"""Amounts in the file's own values, or as a share of full scale."""

import math
from dataclasses import dataclass
from typing import TypeAlias

from tvcli.errors import OptionError

AmountLike: TypeAlias = "float | str | Amount"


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
