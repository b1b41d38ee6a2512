"""Scripts and logs from every release keep working. `record.py` writes a release's folder."""

import json
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from tests.cli.support import SCHEMA
from tests.compatibility.record import AUTOMATIC_RUNS, command_lines, large_scene, python_names
from tvcli.io import ReadOptions, read

RELEASES = {
    folder: json.loads((folder / "interface.json").read_text())
    for folder in sorted(Path(__file__).parent.glob("release-*"))
}
each_release = pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
each_run = pytest.mark.parametrize(
    ("folder", "output"),
    [
        pytest.param(folder, output, id=f"{folder.name}/{output}")
        for folder, interface in RELEASES.items()
        for output in interface["runs"]
    ],
)


def fields(value, path=""):
    """The path of every field in a JSON value, whichever row of a list it is in."""
    if isinstance(value, dict):
        return {path}.union(*(fields(item, f"{path}.{key}") for key, item in value.items()))
    if isinstance(value, list):
        return {path}.union(*(fields(item, path) for item in value))
    return {path}


@each_release
def test_every_flag_variable_and_choice_remains(folder):
    now = command_lines()
    for command, flags in RELEASES[folder]["commands"].items():
        for flag, (takes_value, variable, choices) in flags.items():
            assert now[command][flag][0] == takes_value, (command, flag)
            assert variable in (None, now[command][flag][1]), (command, flag)
            assert set(choices) <= set(now[command][flag][2]), (command, flag)


@each_release
def test_every_function_keyword_and_field_remains(folder):
    now = python_names()
    for name, members in RELEASES[folder]["python"].items():
        assert set(members) <= set(now[name]), name
        assert members[:1] == now[name][:1], name


@each_run
def test_a_run_gives_the_same_picture_and_log_fields(cli, folder, output):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    assert cli(*RELEASES[folder]["runs"][output].split(), "-o", output).status == 0
    options = ReadOptions(column="value" if output.endswith(".csv") else None)
    then, now = (read(place / output, options).pictures[0].pixels for place in (folder, Path()))
    assert now.dtype == then.dtype
    np.testing.assert_array_equal(np.isnan(now), np.isnan(then))
    differences = now.astype(float) - then
    if output in AUTOMATIC_RUNS:
        errors = [np.sqrt(np.mean((each - large_scene()) ** 2)) for each in (then, now)]
        assert errors[1] < 1.1 * errors[0]
    elif then.dtype.kind == "u":
        assert np.abs(differences).max() <= 1
    else:  # A gap of 1e-6 puts each of the two within about 1e-4 of the range from the minimiser.
        assert np.sqrt(np.nanmean(differences**2)) < 2e-4 * np.nanmax(then)
    old, new = (json.loads((place / f"{output}.json").read_text()) for place in (folder, Path()))
    assert fields(old) <= fields(new)
    assert (new["options"], new["converged"]) == (old["options"], old["converged"])


@each_run
def test_a_stored_log_is_valid_and_marks_its_output_as_done(cli, folder, output):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    jsonschema.validate(json.loads(Path(f"{output}.json").read_text()), SCHEMA)
    ran = cli(*RELEASES[folder]["runs"][output].split(), "-o", output, "--update")
    assert "up to date" in ran.err


@each_release
def test_stored_logs_are_drawn(cli, folder):
    logs = [folder / f"{output}.json" for output in RELEASES[folder]["runs"]]
    ran = cli("plot", *logs, "-o", "curves.svg", "--against", "seconds")
    assert (ran.status, ran.err) == (0, "")


@each_release
def test_reports_keep_their_fields(cli, folder):
    shutil.copytree(folder, ".", dirs_exist_ok=True)
    for line, report in RELEASES[folder]["reports"].items():
        assert fields(report) <= fields(json.loads(cli(*line.split()).out))
