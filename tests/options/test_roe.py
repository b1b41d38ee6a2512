"""The options that `roe` refuses."""

import numpy as np
import pytest

from tvcli.errors import OptionError
from tvcli.restore.methods.roe import Roe


@pytest.mark.parametrize(
    ("options", "blamed"),
    [
        ({"order": 4}, "order"),
        ({"lambda_": 0}, "lambda_"),
        ({"beta": -1}, "beta"),
        ({"cfl": np.nan}, "cfl"),
        ({"steps": 1.5}, "steps"),
        ({"lambda_": 1, "weight": 1}, "lambda_"),
        ({"lambda_": 1, "strength": 2}, "lambda_"),
        ({"match_noise": True, "weight": 1}, "match_noise"),
        ({"match_noise": True, "blur": 1}, "match_noise"),
        ({"steps": 5, "tol": 0.1}, "tol"),
        ({"psf": [0, 0]}, "psf"),
        ({"heat_steps": 8}, "heat_steps"),
        ({"heat": 1, "heat_steps": 0}, "heat_steps"),
    ],
)
def test_options_that_cannot_be_used_are_refused(options, blamed):
    with pytest.raises(OptionError) as failure:
        Roe(**options)
    assert failure.value.option == blamed
