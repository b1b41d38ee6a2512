"""What the public functions share: their common keywords, and running a method on an array."""

import re
import warnings
from collections.abc import Callable, Sequence
from inspect import signature
from textwrap import indent
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tvcli.errors import OptionError, TvcliWarning, in_python
from tvcli.options import checks
from tvcli.parallel.team import Team
from tvcli.picture.axes import guessed
from tvcli.picture.layout import Layout
from tvcli.picture.samples import real_array
from tvcli.restore.cautions import WIDENED
from tvcli.restore.method import Method
from tvcli.restore.planes.merge import Conversion
from tvcli.restore.progress import Callback
from tvcli.restore.result import Result, shortfall
from tvcli.restore.run import trial
from tvcli.restore.run.pipeline import NO_LIMIT, carry_out, restore

Function = TypeVar("Function", bound=Callable[..., Result])
Sigma: TypeAlias = float | str | None
Strength: TypeAlias = float | Sequence[float]
Weight: TypeAlias = float | str | Sequence[float | str] | None

SHARED_PARAMETERS = """\
sigma : float or str, optional
    The standard deviation of the noise, in the image's values or as a share of full scale
    such as "10%". By default it is measured.
strength : float or sequence of float, default 1
    Multiplies the automatic amount of smoothing: one value, or one for each channel.
weight : float, str or sequence, optional
    Sets the TV weight directly, in the same units as `sigma`: one value, or one for each
    channel. More is smoother, and 0 changes nothing.
tol : float, optional
    The tolerance of the stopping test.
max_iter : int, optional
    The most iterations or cycles for each plane.
color : {"opponent", "separate"}, optional
    Whether RGB is solved as luma and two chromas (the default), or as red, green and blue.
channel_axis : int, optional
    The axis of colours. Three are RGB, four are RGBA, and any other number are solved apart.
    By default it is the last of three or more axes, if that has a length of 4 or less.
axes : str, optional
    In place of `channel_axis`, a letter for each axis, such as "ZCYX". The channels along C
    are never mixed.
nodata : float, optional
    A value that marks missing pixels, as NaN always does.
bayer : bool, optional
    Whether a grey image is a Bayer mosaic, whose four phases are then solved apart. By default
    this is recognised.
reference : array_like, optional
    The clean image. Each row of the history then has its PSNR.
jobs : int, optional
    The number of threads. The default is every core that the process may use.
callback : callable, optional
    Called with a `Progress` after each step, from one thread at a time. An exception that it
    raises ends the call.
"""


def shared_parameters(function: Function) -> Function:
    """Replace `{shared}` in a docstring with the entries for the shared keywords that it takes."""
    entries = re.split(r"^(?=\w)", SHARED_PARAMETERS, flags=re.MULTILINE)[1:]
    own = function.__doc__ or ""
    names = set(signature(function).parameters) - set(re.findall(r"^\s*(\w+) : ", own, re.M))
    text = "".join(entry for entry in entries if entry.split()[0] in names).rstrip()
    function.__doc__ = re.sub(r"( *)\{shared\}", lambda found: indent(text, found[1]), own)
    return function


def apply(
    method_type: type[Method],
    image: ArrayLike,
    *,
    channel_axis: int | None = None,
    axes: str | None = None,
    jobs: int | None = None,
    callback: Callback | None = None,
    **options: Any,
) -> Result:
    """Restore an array with the method that `options` describe."""
    method = method_type(**options)
    if jobs is not None:
        checks.count("jobs", jobs)
    if not (callback is None or callable(callback)):
        raise OptionError("callback", f"must be a function, not {callback!r}")
    source = real_array("image", image)
    layout = _layout(source.shape, channel_axis, axes)
    on_trial = trial.suits(method, source.dtype, layout)
    target = np.empty(source.shape, "f4" if on_trial else source.dtype)
    conversion: Conversion = "trial" if on_trial else "implied"
    with Team(jobs) as team:
        restored = restore(method, source, layout, target, team, NO_LIMIT, callback, conversion)
        if miscount := restored.miscount:
            if not on_trial:
                plan, target = restored.plan.in_floats(source), np.empty(source.shape, "f4")
                restored = carry_out(plan, source, target, team, NO_LIMIT, callback)
            restored.warnings.append(WIDENED.format(miscount))
        elif on_trial:
            target = np.asarray(trial.rounded(target, layout, np.empty(source.shape, source.dtype)))

    notes = [*restored.warnings, shortfall(restored.solves)]
    for note in dict.fromkeys(filter(None, notes)):
        warnings.warn(str(in_python(note)), TvcliWarning, stacklevel=3)
    return Result(target, restored.solves)


def _layout(shape: tuple[int, ...], channel_axis: int | None, axes: str | None) -> Layout:
    ndim = len(shape)
    if axes is None:
        if channel_axis is None and "YX" in guessed(shape).axes[:-1]:
            channel_axis = -1
        rank = ndim - (channel_axis is not None)
        letters = list(("T" * rank + "ZYX")[-rank:])
        if channel_axis is not None:
            if not isinstance(channel_axis, int | np.integer) or not -ndim <= channel_axis < ndim:
                raise OptionError("channel_axis", f"is not an axis of an array of shape {shape}")
            if rank == 0:
                raise OptionError("channel_axis", "leaves no axis to smooth along")
            letters.insert(channel_axis % ndim, "S")
        axes = "".join(letters)
    elif channel_axis is not None:
        raise OptionError("axes", "already says where the channels are; leave out channel_axis")
    axes = str(axes).upper()
    if len(axes) != ndim or "X" not in axes or any(axes.count(axis) > 1 for axis in "ZYXCS"):
        raise OptionError("axes", f"must name each of {ndim} axes once, X among them, not {axes!r}")
    colours = shape[axes.index("S")] if "S" in axes else 1
    return Layout(axes, rgb=colours in (3, 4), alpha=3 if colours == 4 else None)
