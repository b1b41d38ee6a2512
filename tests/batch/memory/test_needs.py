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


@pytest.mark.parametrize("run", RUNS)
@pytest.mark.parametrize(("colours", "dtype"), [(1, "uint8"), (3, "float64")])
def test_no_plan_takes_more_than_was_foreseen(cli, monkeypatch, run, colours, dtype):
    np.save("a.npy", stack(4, colours, 96, 96).astype(dtype))
    peaks = []

    def compare(self, planned, _):
        peaks.append((planned.plans[0].peak_bytes, foreseen_needs(self.job, self.options).solver))
        raise runner.TvcliError("only the plan is wanted")

    monkeypatch.setattr(runner.JobRunner, "_solve", compare)
    cli(*run.split(), "a.npy", "-o", "b.npy", "--axes", "ZSYX")
    ((planned, foreseen),) = peaks
    assert 0 < planned <= foreseen
