"""Several inputs: finding them, planning, failing alone, reporting and resuming."""

import os
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
import tifffile
from PIL import Image

from tests.cli.support import log_of, png, read, report_of, tree
from tvcli import io

QUICK = ("--weight", 20)


@pytest.fixture
def photos():
    for seed, name in enumerate(["a.png", "b.PNG", "sub/c.png", ".hidden.png", ".cache/d.png"]):
        png(f"in/{name}", seed=seed)
    Path("in/notes.txt").write_text("1\n2\n3\n")
    Path("in/a.png.json").write_text("{}")
    Path("in/archive.zip").write_bytes(b"PK\3\4")


def images(folder):
    return [name for name in tree(folder) if not name.endswith(".json")]


@pytest.mark.usefixtures("photos")
@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["in"], ["a.png", "b.PNG"]),
        (["in", "-r"], ["a.png", "b.PNG", "sub/c.png"]),
        (["in/*"], ["a.png", "b.PNG"]),
        (["in/a*.png"], ["a.png"]),
        (["in/**/*.png"], ["a.png", "sub/c.png"]),
        (["in/*.txt"], ["notes.txt"]),
        (["in/a.png", "in/a.png.json", "in/sub/c.png", "./in/a.png"], ["a.png", "c.png"]),
        (["in", "--format", "tif"], ["a.tif", "b.tif"]),
    ],
)
def test_what_is_found_and_where_it_goes(cli, arguments, expected):
    ran = cli("denoise", *arguments, "-o", "out", *QUICK)
    assert ran.status == 0
    assert ran.err.startswith(f"{len(expected)} done in ")
    assert sorted(tree("out")) == sorted(expected + [f"{name}.json" for name in expected])


@pytest.mark.usefixtures("photos")
@pytest.mark.parametrize("source", ["in", "in/**/*"])
def test_our_own_folders_inside_the_input_are_passed_over(cli, source):
    for _ in range(2):
        ran = cli("denoise", source, "-r", "-o", "in/out", "--preview", "in/previews", *QUICK)
        assert ran.status == 0
    assert images("in/out") == ["a.png", "b.PNG", "sub/c.png"]
    assert len(images("in/previews")) == 3


@pytest.mark.usefixtures("photos")
def test_a_batch_equals_its_files_done_alone(cli):
    cli("denoise", "in", "-r", "-o", "out", "--jobs", 3)
    for name in images("out"):
        cli("denoise", f"in/{name}", "-o", "alone.png", "--jobs", 1)
        assert Path("alone.png").read_bytes() == Path("out", name).read_bytes()


@pytest.mark.usefixtures("photos")
def test_clashes_are_refused_before_anything_is_written(cli):
    png("in/sub/a.png")
    shutil.copy("in/a.png", "in/b.tif")
    before = tree()
    for arguments in (["in", "in/sub", "-o", "out"], ["in", "--format", "png", "-o", "in"],
                      ["in", "--format", "jpeg", "-o", "out"]):  # fmt: skip
        assert cli("denoise", *arguments).status == 2
    assert tree() == before
    assert not Path("out").exists()


@pytest.mark.usefixtures("photos")
def test_a_dry_run_prints_the_plan(cli):
    before = sorted(Path().rglob("*"))
    ran = cli("denoise", "in", "-o", "out", "--dry-run", "--report", "report.jsonl")
    assert (ran.status, ran.out) == (0, "in/a.png -> out/a.png\nin/b.PNG -> out/b.PNG\n")
    assert sorted(Path().rglob("*")) == before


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


@pytest.mark.usefixtures("photos")
def test_update_redoes_exactly_what_has_changed(cli):
    def redone(*options, command="denoise"):
        ran = cli(command, "in", "-r", "-o", "out", "--update", "--report", "r.jsonl", *options)
        assert ran.status == 0
        return [line["input"][3:] for line in report_of("r.jsonl") if line["status"] == "done"]

    everything = ["a.png", "b.PNG", "sub/c.png"]
    assert redone(*QUICK) == everything
    os.utime("in/a.png")
    assert redone(*QUICK, "--jobs", 1) == []
    times = Path("in/a.png").stat()
    png("in/a.png", seed=9)
    os.utime("in/a.png", ns=(times.st_atime_ns, times.st_mtime_ns))
    assert redone(*QUICK) == ["a.png"]
    Path("out/a.png").unlink()
    Path("out/b.PNG.json").write_text('{"schema"')
    png("out/sub/c.png")
    assert redone(*QUICK) == everything
    assert redone("--weight", 21) == everything
    assert redone("--weight", 21, "--dtype", "uint16") == everything
    assert redone("--weight", 21, "--dtype", "uint16", command="dual-fas") == everything


def test_update_under_strict_does_not_accept_an_unconverged_result(cli):
    png("a.png")
    command = ["denoise", "a.png", "-o", "b.png", "--update", "--tol", 0, "--max-iter", 1]
    assert [cli(*command).status, cli(*command, "--strict").status] == [0, 3]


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


def test_stray_entries_do_not_stop_a_folder(cli):
    png("in/a.png")
    Path("in/latest").symlink_to("nowhere")
    Path("in/broken.png").symlink_to("nowhere")
    os.mkfifo("in/pipe.png")
    ran = cli("denoise", "in", "-o", "out", *QUICK)
    assert (ran.status, images("out")) == (1, ["a.png"])
    assert "1 done, 1 failed (in/broken.png)" in ran.err


def test_the_shells_star_can_be_run_again(cli):
    png("a.png"), png("b.png")
    for _ in range(2):
        assert cli("denoise", *sorted(Path().iterdir()), "-o", "out", *QUICK).status == 0
    assert images("out") == ["a.png", "b.png"]


def test_update_in_place_refuses_other_options(cli):
    png("a.png")
    cli("denoise", "a.png", "--in-place", *QUICK)
    once = tree()
    ran = cli("denoise", "a.png", "--in-place", "--update", "--weight", 5)
    assert (ran.status, tree()) == (1, once)
    assert "already replaced" in ran.err


def test_update_redraws_a_stale_preview(cli):
    png("a.png")
    command = ["denoise", "a.png", "-o", "b.png", "--update"]
    cli(*command, "--weight", 5, "--preview", "p.png")
    cli(*command, *QUICK)
    said = [cli(*command, *QUICK, "--preview", "p.png").err for _ in range(2)]
    assert ["up to date" in text for text in said] == [False, True]


@pytest.mark.parametrize("pattern", ["shoot/**/*.png", "shoot/**", "shoot/**/*", "shoot/**/*/*"])
def test_a_double_star_follows_no_link_to_a_folder(cli, pattern):
    png("shoot/day/a.png"), png("elsewhere/original.png")
    Path("shoot/link").symlink_to("../elsewhere")
    Path("shoot/day/loop").symlink_to("..")
    ran = cli("denoise", pattern, "-r", "--in-place", "--dry-run")
    assert ran.out == "shoot/day/a.png -> shoot/day/a.png\n"


def test_a_pattern_may_start_at_a_link_or_at_the_root(cli):
    png("elsewhere/deep/a.png")
    Path("link").symlink_to("elsewhere")
    ran = cli("denoise", Path("link/**/*.png").absolute(), "-o", "out", "--dry-run")
    assert ran.out.endswith("link/deep/a.png -> out/deep/a.png\n")


def test_images_that_are_not_read_are_counted_by_extension(cli):
    png("in/a.png")
    for name in ("a.CR2", "b.cr2", "c.czi", "notes.pdf", "linker.map", "DICOMDIR"):
        Path("in", name).write_bytes(b"\0\1" * 8)
    tifffile.imwrite("in/d.nef", png("a.png"))
    ran = cli("denoise", "in", "-o", "out", "-q", "--report", "r.jsonl", *QUICK)
    assert ran.status == 0
    assert re.fullmatch(r"1 done in .*; passed over 2 .cr2, 1 .czi, 1 .nef \(.*\)\n", ran.err)
    (line,) = report_of("r.jsonl")
    assert line["passed_over"] == {".cr2": 2, ".czi": 1, ".nef": 1}
    assert "passed over 1 .czi" in cli("denoise", "in/c*", "-o", "out").err


@pytest.mark.parametrize("stem", ["x" * 249, "é" * 125], ids=["ascii", "two bytes each"])
def test_the_longest_names_get_a_shorter_log_that_update_finds(cli, stem):
    png(f"in/{stem}.png"), png(f"in/{stem[1:]}.png")
    command = ["denoise", "in", "-o", "out", "--update", *QUICK]
    assert cli(*command).err.startswith("2 done")
    assert len(list(Path("out").glob("*.png.json"))) == 2
    assert cli(*command).err.startswith("2 up to date")


def test_update_leaves_an_output_newer_than_its_input_as_make_requires(cli):
    png("a.png")
    command = ["denoise", "a.png", "-o", "b.png", "--update", *QUICK]
    cli(*command)
    os.utime("a.png", (1000, 1000)), os.utime("b.png", (2000, 2000))
    cli(*command)
    assert Path("b.png").stat().st_mtime == 2000
    os.utime("a.png")
    cli(*command, "--dry-run")
    assert Path("b.png").stat().st_mtime == 2000
    assert "up to date" in cli(*command).err
    assert Path("b.png").stat().st_mtime_ns >= Path("a.png").stat().st_mtime_ns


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


def test_a_format_that_is_only_read_takes_another_and_says_so(cli):
    pixels = png("in/a.png")
    for name in "ab":
        Image.fromarray(pixels).save(f"in/{name}.tga")
    ran = cli("denoise", "in", "-o", "out", "--weight", 0)
    assert (ran.status, images("out")) == (0, ["a.png", "a.tga.png", "b.png"])
    assert ran.err.count("so the result is PNG") == 2
    assert (read("out/b.png") == pixels).all()
    before = tree()
    assert (cli("denoise", "in/b.tga", "--in-place").status, tree()) == (1, before)


def test_an_input_folder_may_also_take_the_logs(cli):
    png("first/a.png")
    png("second/b.png")
    assert cli("denoise", "first", "second", "-o", "out", "--log", "first").status == 0
    assert list(tree("out")) == ["a.png", "b.png"]


def test_in_place_never_replaces_a_file_that_an_option_reads(cli):
    png("scans/a.png")
    mask = Image.new("L", (32, 32))
    mask.paste(255, (4, 4, 8, 8))
    mask.save("scans/mask.png")
    before = tree()
    ran = cli("inpaint", "scans", "--in-place", "--mask", "scans/mask.png")
    assert (ran.status, tree()) == (2, before)
    assert "would replace scans/mask.png" in ran.err


def test_verbose_numbers_every_plane_of_a_stack(cli):
    tifffile.imwrite("stack.tif", [png("a.png")] * 2)
    ran = cli("denoise", "stack.tif", "-o", "out.tif", "--weight", 10, "-v")
    assert re.findall(r"index (\d)", ran.err) == ["0", "1"]
