"""An output appears whole or not at all."""

import os
import re
import resource
from pathlib import Path

import pytest

from tests.cli.support import png, process, start, tree
from tvcli.batch.outputs import destinations, replacing


@pytest.mark.parametrize("name", ["b.png", "b.tif", "b.npy", "b.jpg"])
def test_a_write_that_runs_out_of_room_leaves_the_old_files(name):
    png("a.png", 256), png(name)
    Path(f"{name}.json").write_text("{}")
    before = tree()
    done = process(
        "denoise", "a.png", "-o", name, "--weight", "1",
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},  # or Python's own cache is cut short
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000)),
    )  # fmt: skip
    assert (done.returncode, tree()) == (1, before)
    assert re.fullmatch(f"error: a.png: cannot write {name}: .*space.*\n", done.stderr.decode())


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_device_is_one_line(cli):
    png("a.png")
    ran = cli("denoise", "a.png", "-o", "/dev/full")
    assert ran.status == 1
    assert re.fullmatch("error: a.png: cannot write /dev/full: no space.*\n", ran.err)


def test_where_files_must_have_names_drafts_are_hidden_and_removed(monkeypatch):
    monkeypatch.setattr(replacing, "unnamed_file", lambda folder: None)
    target = destinations.destination("b.png")

    def write(content, fail):
        with target.open() as stream:
            stream.write(content)
            assert sum(name.startswith(".") for name in tree()) == 1
            if fail:
                raise KeyboardInterrupt

    write(b"whole", fail=False)
    with pytest.raises(KeyboardInterrupt):
        write(b"half", fail=True)
    assert tree() == {"b.png": b"whole"}


def test_many_processes_write_into_one_new_folder():
    png("a.png")
    names = ["same.png"] * 3 + ["0.png", "1.png", "2.png"]
    children = [start("denoise", "a.png", "-o", f"new/out/{name}", "-q") for name in names]
    assert [(child.communicate()[1], child.returncode) for child in children] == [(b"", 0)] * 6
    written = tree("new/out")
    assert len(written) == 8
    assert len({written[name] for name in names}) == 1
