"""Total variation solvers.

Each of our times is a whole call of the public function, with `jobs=1` and otherwise its defaults
unless a row says more. That includes measuring the noise and proving convergence. The peers use
one thread too. The error is the RMS distance from the exact minimiser, in grey levels of 255.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np

import tvcli
from benchmarks import peers
from benchmarks.data import add_noise, camera
from benchmarks.measure import ROUNDS, best_time, median_seconds, peak_bytes
from benchmarks.report import Table
from benchmarks.yardstick import ACCURACY, cached, chambolle, distance, exact, fewest_iterations

WEIGHT = 20
TV_METHODS = {"denoise": tvcli.denoise, "dual-fas": tvcli.dual_fas, "primal-mg": tvcli.primal_mg}
LARGE = (3000, 4000)
VOLUME_SIDE = 96


def tables() -> Iterator[Table]:
    yield against_peers()
    yield automatic()
    yield large_plane()
    yield volume()


def against_peers() -> Table:
    z, calls, errors = camera(), {}, {}
    for name, function in TV_METHODS.items():
        calls[name] = partial(function, z, weight=WEIGHT, jobs=1)
        errors[name] = distance(calls[name]().image, exact(WEIGHT))
    for peer, solver in peers.PEERS.items():
        calls[peer] = partial(solver(z, WEIGHT), peers.iterations(peer, WEIGHT))
        errors[peer] = distance(calls[peer](), exact(WEIGHT))
    seconds = median_seconds(calls)
    fastest = min(peers.PEERS, key=seconds.__getitem__)
    return Table(
        "Against other libraries",
        f"`camera`, 512², with noise 25, in float32, at weight {WEIGHT}. Each peer is given the "
        f"fewest iterations that bring it within {ACCURACY}, found beforehand. Medians of {ROUNDS} "
        "rounds. All three peers are written with NumPy. A peer in C, such as the CCPi "
        "Regularisation Toolkit's, would be closer to us; pip cannot install that one.",
        ["Solver", "Error", "ms", f"Times as fast as the fastest peer, {fastest}"],
        [
            [name, f"{errors[name]:.2f}", f"{1000 * taken:.1f}", f"{seconds[fastest] / taken:.1f}"]
            for name, taken in seconds.items()
        ],
    )


def automatic() -> Table:
    z, functions = camera(), TV_METHODS | {"roe": tvcli.roe, "curvature": tvcli.curvature}
    calls = {f"denoise, weight {WEIGHT}": partial(tvcli.denoise, z, weight=WEIGHT, jobs=1)}
    calls |= {name: partial(function, z, jobs=1) for name, function in functions.items()}
    seconds = median_seconds(calls)
    unit = next(iter(seconds.values()))
    return Table(
        "With no options",
        "The same picture. These times include the choice of parameters.",
        ["Method", "ms", "Relative to the first row"],
        [[name, f"{1000 * taken:.1f}", f"{taken / unit:.1f}"] for name, taken in seconds.items()],
    )


def large_plane() -> Table:
    images = {"512²": camera(), "12 megapixels": camera(*LARGE)}
    rows = []
    for name, z in images.items():
        calls = {str(n): partial(tvcli.denoise, z, weight=WEIGHT, jobs=n) for n in (1, 2)}
        one, two = median_seconds(calls).values()
        memory = peak_bytes(calls["2"]) / z.size
        rows.append([name, f"{1e9 * one / z.size:.0f}", f"{one / two:.2f}", f"{memory:.0f}"])
    return Table(
        "Size and threads",
        f"`denoise` at weight {WEIGHT}. The memory is the peak, with the result but not the input.",
        ["Image", "ns a pixel, one thread", "Gain from a second thread", "Bytes a pixel"],
        rows,
    )


def volume() -> Table:
    z, y, x = np.ogrid[:VOLUME_SIDE, :VOLUME_SIDE, :VOLUME_SIDE]
    field = np.sin(z / 5) + np.sin(y / 6 + 1) + np.sin(x / 7 + 2)
    cells = add_noise(60 + (field > 0.5) * (80 + 20 * field), 25)
    ours = partial(tvcli.denoise, cells, weight=WEIGHT, volume=True, jobs=1)
    minimiser = cached(f"cells-{VOLUME_SIDE}", lambda: ours(tol=1e-6).image)
    error, theirs = distance(ours().image, minimiser), chambolle(cells, WEIGHT)
    accuracy = max(error, ACCURACY)
    name = f"{peers.release('scikit-image')}-cells-{VOLUME_SIDE}-{accuracy:.2f}"
    count = int(cached(name, lambda: fewest_iterations(theirs, minimiser, accuracy=accuracy)))
    our_time, their_time = best_time(ours), best_time(partial(theirs, count), 0)
    return Table(
        "A volume",
        f"A {VOLUME_SIDE}³ phantom with noise 25, at weight {WEIGHT}. scikit-image is given the "
        f"fewest iterations that bring it within {accuracy:.2f}.",
        ["Solver", "Error", "Seconds", "Times as fast"],
        [
            ["denoise --volume", f"{error:.2f}", f"{our_time:.3f}", f"{their_time / our_time:.0f}"],
            ["scikit-image", f"{accuracy:.2f}", f"{their_time:.3f}", "1"],
        ],
    )
