"""The `tvcli` command: find the subcommand, and turn any failure into a message and a status."""

import atexit
import gc
import io
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import click

from tvcli import __version__
from tvcli.cli import messages
from tvcli.cli.help import Command
from tvcli.errors import UsageError, explain
from tvcli.temporary import remove_temporary_files

CLOSED_PIPE = 141
"""The status that a shell reports for any tool whose reader has closed the pipe."""


class Commands(click.Group):
    """Each module in `commands` is a command, and is loaded only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = (Path(__file__).parent / "commands").glob("[a-z]*.py")
        names = [module.stem.replace("_", "-") for module in modules]
        return sorted(names, key=lambda name: (name != "denoise", name))

    def get_command(self, ctx: click.Context, name: str) -> Command | None:
        if name not in self.list_commands(ctx):
            return None
        command: Command = import_module(f"tvcli.cli.commands.{name.replace('-', '_')}").command
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names = self.list_commands(ctx)
        if args[0] not in names and not args[0].startswith("-") and not ctx.resilient_parsing:
            raise UsageError(f"{args[0]} is not a command; use one of {', '.join(names)}")
        return super().resolve_command(ctx, args)

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            # Python flushes standard output as it exits, and would complain then.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return CLOSED_PIPE

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for name in self.list_commands(ctx):
            if command := self.get_command(ctx, name):
                summary = command.get_short_help_str(limit=200)
                sections.setdefault(command.section, []).append((name, summary))
        for section, rows in sections.items():
            with formatter.section(section):
                formatter.write_dl(rows)


@click.group(
    cls=Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="`tvcli COMMAND --help` has the options and examples.",
)
@click.version_option(__version__, "--version", message="tvcli %(version)s")
def tvcli() -> None:
    """Remove noise and blur from images, with total variation and curvature models.

    \b
    To begin, with nothing to tune:
      tvcli denoise photo.png -o result.png --best
    """


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and return its exit status."""
    try:
        return tvcli.main(arguments, "tvcli", standalone_mode=False) or 0
    except click.exceptions.NoArgsIsHelpError as failure:
        click.echo(failure.format_message(), err=True)
        return 2
    except click.ClickException as failure:
        context = getattr(failure, "ctx", None)
        cause = " ".join(failure.format_message().split()).removesuffix(".")
        messages.error(f"{cause}; see `{context.command_path if context else 'tvcli'} --help`")
        return failure.exit_code
    except click.Abort:
        return 128 + signal.SIGINT
    except Exception as failure:
        messages.error(explain(failure))
        return 2 if isinstance(failure, UsageError) else 1


class Signalled(BaseException):
    """Unwinds the main thread, so that the terminal is restored and drafts are removed."""


def main() -> NoReturn:
    # No solver uses BLAS, and its idle threads would slow the start and exceed --jobs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage. Letting the collector scan them, at the start and
    # again at exit, would take a sixth of a small run.
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name may lie outside the locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number and signal.getsignal(number) != signal.SIG_IGN:  # nohup ignores SIGHUP.
            signal.signal(number, _unwind)
    try:
        sys.exit(run())
    except Signalled as signalled:
        remove_temporary_files()
        with suppress(OSError):
            messages.error("interrupted")
        if signalled.args[0] == signal.SIGINT and _under_a_shell():
            # A shell reports 130 for this too, and it stops a loop only if the signal killed us.
            signal.raise_signal(signal.SIGINT)
        os._exit(128 + signalled.args[0])  # This does not wait for threads that are still at work.


def _under_a_shell() -> bool:
    """Whether Ctrl-C on our terminal also reaches a process that started this one."""
    for descriptor in (0, 2):
        with suppress(OSError, AttributeError):
            return os.tcgetpgrp(descriptor) == os.getpgrp() and os.getsid(0) != os.getpid()
    return False


def _unwind(number: int, _: object) -> NoReturn:
    signal.signal(number, signal.SIG_DFL)  # A second signal ends the process at once.
    raise Signalled(number)
