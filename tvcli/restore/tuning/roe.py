"""The automatic weight, β and tolerance of `roe`, in the data's own units."""

from typing import NamedTuple, Self

import numpy as np

from tvcli.restore.tuning.curvature import plainness

PLAIN = 1.2
"""The `plainness` from which a picture is mostly flat or gently shaded."""


class Settings(NamedTuple):
    weight: float
    root_beta: float
    """Slopes below it are smoothed as by the heat equation, and so make no stairs."""
    tol: float

    @classmethod
    def like_tv(cls, tv_weight: float, sigma: float, correlation: float) -> Self:
        """For a noisy picture with that best TV weight.

        Slopes under √β are smoothed less than by TV. So a plain picture needs a smaller β and more
        weight, and so does coarse noise, whose slopes are gentle. The rule was fitted as that of
        `curvature` was.
        """
        plain = min(max(plainness(tv_weight, sigma, correlation), 0.5), 4)
        coarseness = 1 + max(correlation, 0)
        excess = max(plain / PLAIN, 1)
        share = 0.3 / plain**2 / excess**5 / coarseness**2.25
        return cls(
            weight=1.28 * max(plain, 0.9) ** 0.4 * tv_weight,
            root_beta=max(share, 0.03) * tv_weight,
            tol=max(0.024 * coarseness / excess**4, 0.005),
        )

    @classmethod
    def for_weight(cls, weight: float, sigma: float, contrast: float, blurred: bool) -> Self:
        """The tolerance falls with λ√β, since flat regions then settle slowly."""
        root_beta = 0.2 * max(sigma, 0.3 * contrast if blurred else min(weight, 0.1 * contrast))
        tol = float(np.interp(root_beta / weight, (0.01, 0.14, 0.19), (2e-4, 0.003, 0.015)))
        return cls(weight, root_beta, min(tol, 1e-3) if blurred else tol)

    def for_chroma(self) -> Self:
        """Smooth chroma more firmly, since the eye sees a faint mottle that hardly costs PSNR."""
        root_beta = max(0.6 * self.root_beta, self.weight / 60)
        return type(self)(1.1 * self.weight, root_beta, max(self.tol / 3, 0.003))

    def at(self, weight: float) -> Self:
        """The same with another weight. A larger one needs a tighter tolerance."""
        return self._replace(weight=weight, tol=self.tol * min(self.weight / weight, 1) ** 2)
