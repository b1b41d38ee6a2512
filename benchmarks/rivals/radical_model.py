"""Marquina and Osher's "radical" model (4.8) for a signal: u_t = u_xx − λ·K(Ku − f)/δ(u_x)."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage


def march(
    f: np.ndarray, lambda_: float, beta: float, kernel: np.ndarray, dt: float | None = None
) -> Iterator[tuple[np.ndarray, float]]:
    """u and the time after each Euler step of the first-order upwind scheme.

    δ is the paper's (4.7), and K convolves with the symmetric `kernel`. Without `dt`, each step is
    the longest that is stable.
    """
    u, time = f.astype(float), 0.0
    while True:
        r = ndimage.convolve1d(ndimage.convolve1d(u, kernel) - f, kernel)
        slopes = np.diff(u, prepend=u[0], append=u[-1])
        left, right = slopes[:-1], slopes[1:]
        upwind = np.where((left + right) * r > 0, left, right)
        # The stiffness takes the steeper side, because the upwind side changes with the sign of r.
        steepest = np.maximum(left**2, right**2) + beta
        reaction = ndimage.convolve1d(ndimage.convolve1d(steepest**1.5, kernel), kernel)
        step = dt or 1.9 / (4 + lambda_ / beta * (reaction + 6 * steepest * np.abs(r)).max())
        u = u + step * (right - left - lambda_ * (upwind**2 + beta) ** 1.5 / beta * r)
        time += step
        yield u, time
