"""--in-place keeps all that it does not smooth."""

import os
import re
from dataclasses import replace
from pathlib import Path

import pytest

from tests.cli.support import QUICK, log_of, png, read, stack, store, tree
from tvcli import io


def test_in_place_keeps_permissions_and_links_and_with_update_happens_once(cli):
    pixels = png("store/a.png")
    Path("store/a.png").chmod(0o640)
    Path("link.png").symlink_to("store/a.png")
    assert cli("denoise", "link.png", "--in-place", "--update", *QUICK).status == 0
    assert Path("link.png").is_symlink()
    assert Path("store/a.png").stat().st_mode & 0o777 == 0o640
    assert (read("store/a.png") != pixels).any()
    assert log_of("link.png")["converged"]
    once = tree()
    assert "up to date" in cli("denoise", "link.png", "--in-place", "--update", *QUICK).err
    assert tree() == once


def test_a_new_file_has_the_usual_permissions(cli):
    png("a.png")
    cli("denoise", "a.png", "-o", "b.png", *QUICK)
    assert Path("b.png").stat().st_mode == Path("a.png").stat().st_mode


@pytest.mark.parametrize("step", ["read", "write"])
def test_a_loss_is_a_refusal_in_place_and_a_warning_elsewhere(cli, monkeypatch, step):
    png("a.png")
    losses, real = (io.Loss("the notes are left out"),), getattr(io, step)
    wrap = {"read": lambda document: replace(document, warnings=losses), "write": lambda _: losses}
    monkeypatch.setattr(io, step, lambda *args, **kwargs: wrap[step](real(*args, **kwargs)))
    before = tree()
    ran = cli("denoise", "a.png", "--in-place", *QUICK)
    assert (ran.status, tree()) == (1, before)
    assert re.fullmatch("error: a.png: .*the notes are left out; use -o .*\n", ran.err)
    ran = cli("denoise", "a.png", "-o", "b.png", "-q", *QUICK)
    assert (ran.status, ran.err) == (0, "warning: a.png: the notes are left out\n")


def test_a_store_keeps_its_other_files_and_all_its_permissions(cli):
    store("a.zarr", stack(2, 16, 16), (1, 8, 8))
    Path("a.zarr/0/README.txt").write_text("mine")
    Path("a.zarr/raw").symlink_to("../private")
    for number, path in enumerate(sorted(Path("a.zarr").rglob("[!r]*"))):
        path.chmod(0o700 if path.is_dir() else (0o600, 0o640)[number % 2])

    def modes():
        return {path: path.lstat().st_mode for path in Path("a.zarr").rglob("*")}

    before, permissions, time = tree("a.zarr"), modes(), Path("a.zarr/.zattrs").stat().st_mtime_ns
    assert cli("denoise", "a.zarr", "--in-place", *QUICK).status == 0
    changed = {name for name, content in tree("a.zarr").items() if content != before[name]}
    assert changed == {name for name in before if name[-1].isdigit()}
    assert (modes(), Path("a.zarr/.zattrs").stat().st_mtime_ns) == (permissions, time)


def test_a_store_with_a_read_only_folder_is_refused(cli, monkeypatch):
    store("a.zarr", stack(2, 16, 16), (1, 8, 8))
    monkeypatch.setattr(os, "access", lambda path, _: Path(path).name != "0")  # Root may write all.
    before = tree()
    ran = cli("denoise", "a.zarr", "--in-place", *QUICK)
    assert (ran.status, tree()) == (1, before)
    assert "permission denied" in ran.err


def test_a_file_that_is_saved_while_it_is_being_smoothed_is_kept(cli, monkeypatch):
    png("a.png")
    saved, write = [], io.write

    def save_first(*args, **kwargs):
        saved.append(png("a.png", 40))
        return write(*args, **kwargs)

    monkeypatch.setattr(io, "write", save_first)
    ran = cli("denoise", "a.png", "--in-place", *QUICK)
    assert (ran.status, list(tree()), "has changed" in ran.err) == (1, ["a.png"], True)
    assert (read("a.png") == saved[0]).all()
