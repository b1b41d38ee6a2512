"""What a run says of each input."""

import re
from pathlib import Path

import pytest
import tifffile

from tests.cli.support import QUICK, images, png, report_of


@pytest.mark.usefixtures("photos")
def test_bad_files_fail_alone_and_are_named(cli):
    Path("in/a0.png").write_text("damaged")
    ran = cli("denoise", "in", "gone.png", "-o", "out", "--report", "report.jsonl", "-q", *QUICK)
    assert ran.status == 1
    assert ran.err.splitlines()[-1].startswith("2 done, 2 failed (in/a0.png, gone.png)")
    assert images("out") == ["a.png", "b.PNG"]
    report = report_of("report.jsonl")
    assert [line["status"] for line in report] == ["done", "failed", "done", "failed"]
    assert (
        report[0].items() >= {"input": "in/a.png", "output": "out/a.png", "converged": True}.items()
    )
    assert "no such file" in report[3]["error"]


@pytest.mark.usefixtures("photos")
def test_fail_fast_begins_nothing_more(cli):
    Path("in/a0.png").write_text("damaged")
    ran = cli("denoise", "in", "-o", "out", "--fail-fast", "-j", 1, "--report", "r.jsonl")
    assert (ran.status, images("out")) == (1, ["a.png"])
    assert [line["status"] for line in report_of("r.jsonl")] == ["done", "failed", "cancelled"]


def test_verbose_numbers_every_plane_of_a_stack(cli):
    tifffile.imwrite("stack.tif", [png("a.png")] * 2)
    ran = cli("denoise", "stack.tif", "-o", "out.tif", "--weight", 10, "-v")
    assert re.findall(r"index (\d)", ran.err) == ["0", "1"]
