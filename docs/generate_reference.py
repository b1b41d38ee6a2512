"""Write reference.md from the commands' own help."""

from pathlib import Path

import click

from tvcli.cli.main import tvcli

PAGE = Path(__file__).with_name("reference.md")


def sections(command: click.Command, parent: click.Context | None = None) -> list[str]:
    """A command's help, cut before each line that starts a block at the margin."""
    context = click.Context(
        command, parent, command.name, terminal_width=96, **tvcli.context_settings
    )
    blocks: list[str] = []
    for paragraph in command.get_help(context).split("\n\n"):
        if paragraph.startswith(" ") and blocks[-1].startswith("Usage"):
            blocks[-1] += f"\n\n{paragraph}"
        else:
            blocks.append(paragraph)
    return blocks


def page() -> str:
    root = click.Context(tvcli, info_name="tvcli")
    commands = {name: tvcli.get_command(root, name) for name in tvcli.list_commands(root)}
    helps = {name: sections(command, root) for name, command in commands.items()}
    restoring = [helps[name] for name, command in commands.items() if command.section == "Restore"]
    blocks = dict.fromkeys(block for help in restoring for block in help)
    shared = [block for block in blocks if 2 * sum(block in h for h in restoring) > len(restoring)]

    def chapter(title: str, blocks: list[str]) -> str:
        return f"## {title}\n\n```text\n" + "\n\n".join(blocks) + "\n```\n"

    chapters = [
        "# Command reference\n\nWritten from `--help` by `make docs`.\n",
        chapter("tvcli", sections(tvcli)),
        chapter("Options of the restoring commands", shared),
    ]
    for name in sorted(helps, key=lambda name: helps[name] not in restoring):
        chapters.append(chapter(name, [block for block in helps[name] if block not in shared]))
    return "\n".join(chapters)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
