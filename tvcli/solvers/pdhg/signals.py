"""A signal needs no iteration: its minimiser is found exactly, in linear time."""

import numpy as np

from tvcli.parallel.team import Team
from tvcli.solvers.base import Floats, Step, Steps
from tvcli.solvers.pdhg import _signal
from tvcli.solvers.scaling import Scale
from tvcli.solvers.tv.signals import SignalDual
from tvcli.solvers.tv.stopping import StoppingRule


def signal_steps(data: Floats, scale: Scale, alpha: float, team: Team) -> Steps:
    """The data itself, and then the minimiser."""
    u = z = scale.normalise(data.reshape(1, -1), np.float64)[0]
    rule, dual = StoppingRule.of(z, alpha), SignalDual(z, alpha, team)

    def picture() -> Floats:
        return scale.restore(u).reshape(data.shape)

    def snapshot() -> Floats:
        return scale.restore(u.copy()).reshape(data.shape)

    for iteration in 0, 1:
        if iteration:
            u = minimiser(z, alpha, spare=dual.p)
            dual.follow(u)
        energy, gap, _ = dual.certify(u)
        measures = {"energy": energy * scale.area, "gap": gap}
        yield Step(iteration, rule.error(gap, energy), measures, picture, snapshot)
    return "stalled"


def minimiser(z: Floats, alpha: float, spare: Floats) -> Floats:
    """The exact solution. `spare` is as long as `z`, and is overwritten."""
    u = np.empty_like(z)
    done, flux = _signal.scan(z, alpha, u)
    if left := len(z) - done:
        workspace = spare, np.empty(2 * left), np.empty(2 * left, np.intc)
        _signal.programme(z[done:], alpha, flux, u[done:], *workspace)
        # Rounding must not turn a jump of zero against its flux.
        if (u[done] - u[done - 1]) * flux < 0:
            u[done : done + np.argmax(np.append(u[done:] != u[done], True))] = u[done - 1]
    return u
