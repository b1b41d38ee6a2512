"""The log: its place, its schema and the truth of its figures."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest

from tests import reference
from tests.cli.support import COMMANDS, SCHEMA, log_of, png, tree
from tests.images import noisy, scene


@pytest.mark.parametrize("command", COMMANDS[:3])
def test_the_logged_energy_and_gap_are_true(cli, command):
    z = noisy(scene(40)) * 16 - 1000
    np.save("z.npy", z)
    assert cli(command, "z.npy", "-o", "u.npy", "--weight", 300).status == 0
    last = log_of("u.npy")["solves"][0]["history"][-1]
    energy = reference.energy(np.load("u.npy"), z, 300)
    least = reference.energy(reference.minimiser(z, 300), z, 300)
    assert last["energy"] == pytest.approx(energy, rel=1e-5)
    assert (energy - least) / energy <= last["gap"] <= 1e-3


def test_the_schema_refuses_a_false_claim(cli):
    png("a.png")
    cli("denoise", "a.png", "-o", "b.png", "--tol", 0, "--max-iter", 1)
    log = log_of("b.png")
    jsonschema.validate(log, SCHEMA)
    log["solves"][0]["converged"] = True
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(log, SCHEMA)


def test_an_energy_too_large_for_json_is_null(cli):
    np.save("z.npy", noisy(scene(16)) * 1e200)
    assert cli("denoise", "z.npy", "-o", "u.npy", "--weight", 2e201).status == 0
    log = log_of("u.npy")
    jsonschema.validate(log, SCHEMA)
    assert log["solves"][0]["history"][-1]["energy"] is None


def test_where_the_log_goes(cli):
    png("a.png")
    cli("denoise", "a.png", "-o", "none.png", "--no-log")
    cli("denoise", "a.png", "-o", "moved.png", "--log", "logs/run.json")
    piped = cli("denoise", "a.png", "-o", "piped.png", "--log", "-")
    assert json.loads(piped.out)["output"]["path"] == "piped.png"
    assert list(tree()) == ["a.png", "logs/run.json", "moved.png", "none.png", "piped.png"]


@pytest.mark.parametrize(
    "stored", sorted((Path(__file__).parent / "logs").iterdir()), ids=lambda p: p.name
)
def test_a_log_of_each_released_schema_still_opens(cli, stored):
    jsonschema.validate(json.loads(stored.read_text()), SCHEMA)
    assert cli("plot", stored, "-o", "curves.svg").status == 0
    assert Path("curves.svg").stat().st_size
