import numpy as np

from tests.solvers import solving
from tvcli.solvers.primal_mg import PrimalMgSolver


def solve(z, weight, jobs=1, **settings):
    data = np.ascontiguousarray(np.atleast_2d(z), np.result_type(np.asarray(z), np.float32))
    return solving.solve(PrimalMgSolver(weight=weight, **settings), data, jobs)


def column(run, name):
    return np.array([row[name] for row in run.history])
