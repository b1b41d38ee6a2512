"""The options that `curvature` refuses."""

import pytest

import tvcli
from tests.images import scene
from tvcli.errors import OptionError


@pytest.mark.parametrize(
    ("options", "blamed"),
    [
        ({"lambda_": -1}, "lambda_"),
        ({"gamma": 0}, "gamma"),
        ({"gamma": 1e9}, "gamma"),
        ({"beta": float("nan")}, "beta"),
        ({"smoother": "jacobi"}, "smoother"),
        ({"levels": 0}, "levels"),
        ({"pre": 1.5}, "pre"),
        ({"averages": True}, "averages"),
        ({"zeta": 2}, "zeta"),
        ({"published": True, "zeta": 0}, "zeta"),
        ({"published": True, "eta": 2}, "eta"),
        ({"stop": "gap"}, "stop"),
        ({"pre": 0, "post": 0}, "post"),
        ({"lambda_": 0.01, "weight": 5}, "lambda_"),
        ({"lambda_": 0.01, "strength": 2}, "strength"),
    ],
)
def test_bad_options_are_named(options, blamed):
    with pytest.raises(OptionError) as refusal:
        tvcli.curvature(scene(8), **options)
    assert refusal.value.option == blamed
