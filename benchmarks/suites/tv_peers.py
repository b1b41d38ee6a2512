"""Total variation beside compiled libraries.

Each of our times is a whole call of the public function on one thread, which also measures the
noise and proves the result. `prox-tv` and Condat's code are not in the extra `bench`, and a table
is left out if its peers are not installed.
"""

import sys
from collections.abc import Iterator
from functools import partial

import numpy as np
from skimage import data

import tvcli
from benchmarks import peers
from benchmarks.data import add_noise, camera, salted
from benchmarks.measure import median_seconds
from benchmarks.report import Table
from benchmarks.yardstick import ACCURACY, distance, fewest_iterations
from tests.reference import psnr

WEIGHTS = 20, 76, 300
SAMPLES = 10**6
L1_WEIGHT, L1_DENSITY, L1_SLACK = 0.6, 0.1, 0.5


def tables() -> Iterator[Table]:
    for table in anisotropic, signal, impulses:
        try:
            yield table()
        except ModuleNotFoundError as missing:
            print(f"a table is left out: {missing}", file=sys.stderr)


def anisotropic() -> Table:
    z, rows = camera(), []
    for weight in WEIGHTS:
        theirs = peers.prox_tv(z, weight)
        ours = partial(tvcli.denoise, z, weight=weight, anisotropic=True, jobs=1)
        exact = ours(tol=1e-5).image
        error = distance(ours().image, exact)
        count = fewest_iterations(theirs, exact, accuracy=max(error, ACCURACY))
        own, peer = median_seconds({"ours": ours, "theirs": partial(theirs, count)}).values()
        rows.append([weight, f"{error:.2f}", f"{1000 * own:.1f}", f"{peer / own:.1f}"])
    return Table(
        "Anisotropic TV, beside `prox-tv`",
        "`camera`, 512², with noise 25. The peer's quickest method is given the fewest iterations "
        f"that bring it within {ACCURACY} grey levels RMS of the minimiser, or within our error.",
        ["Weight", "Our error", "Our ms", "Times as fast"],
        rows,
    )


def signal() -> Table:
    z = add_noise(np.resize(data.camera(), SAMPLES), 25).astype(float)
    solvers = {
        "`denoise`": lambda z, weight: tvcli.denoise(z, weight=weight, jobs=1),
        "`primal-mg`": lambda z, weight: tvcli.primal_mg(z, weight=weight, jobs=1),
        **peers.signal_solvers(),
    }
    columns = [
        median_seconds({name: partial(solve, z, float(weight)) for name, solve in solvers.items()})
        for weight in WEIGHTS
    ]
    return Table(
        "A signal, beside Condat's code",
        "Milliseconds for a million samples of `camera` with noise 25, in float64. All are exact.",
        ["Solver", *(f"Weight {weight}" for weight in WEIGHTS)],
        [[name, *(f"{1000 * column[name]:.0f}" for column in columns)] for name in solvers],
    )


def impulses() -> Table:
    clean = data.camera()
    z = salted(clean, L1_DENSITY)
    ours = partial(tvcli.denoise, z, model="l1", weight=L1_WEIGHT, jobs=1)
    theirs = peers.opencv_l1(z, L1_WEIGHT)
    accuracy = distance(ours().image.astype(float), clean) * 10 ** (L1_SLACK / 20)
    count = fewest_iterations(theirs, clean, 1 << 10, accuracy)
    own, peer = median_seconds({"ours": ours, "theirs": partial(theirs, count)}).values()
    runs = {"`denoise --model l1`": (ours().image, own), "OpenCV": (theirs(count), peer)}
    return Table(
        "TV-L1, beside OpenCV",
        f"`camera` with {L1_DENSITY:.0%} salt and pepper, at weight {L1_WEIGHT}. `denoise_TVL1` is "
        f"given the fewest iterations that bring it within {L1_SLACK} dB of ours, since it "
        "leaves impulses on the border.",
        ["Solver", "PSNR", "ms"],
        [[name, f"{psnr(clean, u):.2f}", f"{1000 * t:.0f}"] for name, (u, t) in runs.items()],
    )
