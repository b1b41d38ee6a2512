"""Say what was done to an input: in words for a photographer, or in figures."""

from collections.abc import Sequence

from tvcli.restore.result import Solve
from tvcli.restore.run.plan import Plan

UNCHANGED = "no noise worth removing, so it is unchanged"
NOISE_WORDS = {"faint": 2, "light": 5, "moderate": 12, "strong": 25}
"""Each word holds for a standard deviation below this many 8-bit levels."""
SMOOTHING = ("weight", "lambda", "lambda_")
CHANNELS_SHOWN = 4


def in_plain_words(plans: Sequence[Plan]) -> str:
    """How noisy the picture was, and what `denoise` did about it."""
    method, groups = plans[0].method, [group for plan in plans for group in plan.groups]
    if all(group.changes_nothing for group in groups):
        return "not smoothed"
    if not method.traits.uses_noise:
        return "specks and hot pixels removed"
    level = max(noise.sigma / group.grey_level for group in groups for noise in group.noises)
    word = next((word for word, most in NOISE_WORDS.items() if level < most), "heavy")
    found = f"{word} noise" if method.sigma is None else f"{word} noise as given"
    if method.traits.refines:
        return f"{found}, removed with the best method"
    if method.weight is not None:
        return f"{found}, smoothed with the given weight"
    return f"{found}, smoothed with the fast method (--best keeps more detail)"


def figures(channels: Sequence[Solve], *, with_noise: bool) -> list[str]:
    """The noise and the weight of each channel, from one solve of each."""
    channels, parts = channels[:CHANNELS_SHOWN], []
    if with_noise:
        parts.append("noise " + "/".join(f"{solve.sigma:.3g}" for solve in channels))
    for name in SMOOTHING:
        values = [solve.parameters.get(name) for solve in channels]
        if all(isinstance(value, float | int) for value in values):
            parts.append(f"{name.rstrip('_')} " + "/".join(f"{value:.4g}" for value in values))
            break
    return parts


def solve_in_full(solve: Solve) -> str:
    """The line for one solve under --verbose, with every parameter."""
    known = {"index": solve.index, "tile": solve.tile}
    place = [f"{key} {value}" for key, value in known.items() if value is not None]
    settings = ", ".join(
        f"{name} {value:.4g}" if isinstance(value, float) else f"{name} {value}"
        for name, value in solve.parameters.items()
    )
    return (
        f"{' '.join([solve.plane, *place])}: noise {solve.sigma:.4g}, {settings}; "
        f"stop: {solve.stop}, after {solve.iterations} in {solve.seconds:.3f} s"
    )
