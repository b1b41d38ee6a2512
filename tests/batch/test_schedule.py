"""Files that run side by side."""

from pathlib import Path
from unittest.mock import Mock

import pytest

from tests.cli.support import QUICK, images, log_of, png
from tvcli.batch import runner


@pytest.mark.usefixtures("photos")
def test_a_batch_equals_its_files_done_alone(cli):
    cli("denoise", "in", "-r", "-o", "out", "--jobs", 3)
    for name in images("out"):
        cli("denoise", f"in/{name}", "-o", "alone.png", "--jobs", 1)
        assert Path("alone.png").read_bytes() == Path("out", name).read_bytes()


def test_each_file_is_read_and_planned_once_however_tight_the_memory(cli, monkeypatch):
    for seed, size in enumerate([32, 300, 700]):
        png(f"in/{seed}.png", size, seed)
    planning = Mock(wraps=runner.make_plan)
    monkeypatch.setattr(runner, "make_plan", planning)
    assert cli("denoise", "in", "-o", "out", "-j", 3, "--max-memory", "140M", *QUICK).status == 0
    assert planning.call_count == 3
    assert [log_of(f"out/{seed}.png")["tiled"] for seed in range(3)] == [False, False, True]
