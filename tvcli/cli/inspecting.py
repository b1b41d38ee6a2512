"""What the commands that solve nothing share: errors that name their file, and figures."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tvcli.cli import messages
from tvcli.errors import OptionError, TvcliError, UsageError, explain

if TYPE_CHECKING:
    from tvcli.batch.outputs.destinations import Destination

CHART_FORMATS = ("png", "svg", "pdf")


@contextmanager
def named(name: str) -> Iterator[None]:
    """Put a file's name before whatever goes wrong with it."""
    try:
        yield
    except BrokenPipeError:
        raise
    except Exception as failure:
        kind = UsageError if isinstance(failure, UsageError) else TvcliError
        raise kind(f"{name}: {explain(failure)}") from failure


class Failures:
    """Reports each bad file in a line, so that the others are still done."""

    exit_status = 0

    @contextmanager
    def passing_over(self, name: str) -> Iterator[None]:
        try:
            with named(name):
                yield
        except TvcliError as failure:
            messages.error(str(failure))
            self.exit_status = 1


def chart_format(option: str, name: str, format: str) -> str:
    """Check the format of the chart that `option` names, and that it can be drawn."""
    if format not in CHART_FORMATS or not name:
        raise OptionError(option, f"must end in .png, .svg or .pdf, not {name!r}")
    if find_spec("matplotlib") is None:
        raise TvcliError("a chart needs Matplotlib; install it with `pip install matplotlib`")
    return format


def figure_destination(name: str, inputs: Iterable[Path], **fields: Any) -> "Destination":
    """Where a figure goes. It may replace none of the `inputs`."""
    from tvcli.batch.outputs.clashes import refuse_replacing
    from tvcli.batch.outputs.destinations import destination

    target = destination(name, **fields)
    refuse_replacing([target], {path: path.name for path in inputs})
    return target
