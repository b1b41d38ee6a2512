"""What the headers promise about memory. Only if it holds is no result changed by --jobs."""

import numpy as np
import pytest

from tests.cli.support import COMMANDS, stack
from tvcli.batch import runner
from tvcli.batch.memory.needs import foreseen_needs

RUNS = [
    *COMMANDS,
    "denoise --best",
    "denoise --model tgv",
    "denoise --model l1",
    "denoise --photons --gain 1",
    "denoise --reference a.npy",
    "denoise --volume",
    "denoise --volume --best",
    "deblur --blur 2",
    "deblur --blur 1 --photons --gain 1",
    "inpaint --nodata 80",
]


@pytest.fixture
def peaks(cli, monkeypatch):
    """What a run's plan for some pixels takes, and what was foreseen."""
    found = []

    def compare(self, planned, _):
        found.append((planned.plans[0].peak_bytes, foreseen_needs(self.job, self.options).solver))
        raise runner.TvcliError("only the plan is wanted")

    def plan(run, pixels, axes):
        np.save("a.npy", pixels)
        cli(*run.split(), "a.npy", "-o", "b.npy", "--axes", axes)
        return found.pop()

    monkeypatch.setattr(runner.JobRunner, "_solve", compare)
    return plan


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize(("colours", "dtype"), [(1, "uint8"), (3, "float64")])
def test_no_plan_takes_more_than_was_foreseen(peaks, run, colours, dtype):
    planned, foreseen = peaks(run, stack(4, colours, 96, 96).astype(dtype), "ZSYX")
    assert 0 < planned <= foreseen


@pytest.mark.parametrize("run", ["denoise", "denoise --model tgv", "denoise --model l1"])
def test_nor_does_the_plan_for_a_signal(peaks, run):
    planned, foreseen = peaks(run, stack(500), "X")
    assert planned <= foreseen


@pytest.mark.parametrize("flags", ["", "--best", "--model tgv --weight 9"])
def test_little_more_is_foreseen_for_a_large_photograph_than_it_takes(peaks, flags):
    planned, foreseen = peaks(f"denoise {flags}", stack(3, 1500, 2000), "SYX")
    assert planned <= foreseen < (2.5 if flags == "--best" else 1.1) * planned
