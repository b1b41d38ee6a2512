"""An option is declared once, and the command and the function both follow that declaration."""

import inspect
import pickle
from dataclasses import fields
from importlib import import_module

import numpy as np
import pytest

import tvcli
from tests.images import noisy, scene
from tvcli.errors import OptionError, explain, message
from tvcli.options.blur import CameraBlurOptions
from tvcli.options.fields import Declaration

NAMES = ["denoise", "dual_fas", "primal_mg", "curvature", "roe", "deblur", "inpaint"]
PAPERS = ["dual_fas", "primal_mg", "curvature", "roe"]


def options_of(name):
    module = import_module(f"tvcli.options.{name}")
    return getattr(module, name.title().replace("_", "") + "Options")


@pytest.mark.parametrize("name", NAMES)
def test_the_function_has_the_fields_of_the_command_with_their_defaults(name):
    flags = {each.name for each in import_module(f"tvcli.cli.commands.{name}").command.params}
    declared = [f for f in fields(options_of(name)) if Declaration.of(f) and f.name in flags]
    keywords = inspect.signature(getattr(tvcli, name)).parameters
    only_in_python = {"image", "channel_axis", "axes", "jobs", "callback"}
    assert {f.name: f.default for f in declared} == {
        key: each.default for key, each in keywords.items() if key not in only_in_python
    }


@pytest.mark.parametrize(
    ("options", "problem"),
    [
        ({"blur": -1}, "zero or more"),
        ({"blur": "1,2,3,4"}, "one for each axis"),
        ({"heat": np.inf}, "finite"),
        ({"motion": (-3, 30)}, "zero or more"),
        ({"blur": 1, "heat": 1}, "only one"),
    ],
)
def test_a_bad_blur_is_refused(options, problem):
    with pytest.raises(OptionError, match=problem):
        CameraBlurOptions(**options)


def test_an_error_names_keywords_in_python_and_flags_in_the_command():
    with pytest.raises(OptionError) as failure:
        tvcli.primal_mg(scene(8), patch_tol=0.1, coarse="none")
    sent = pickle.loads(pickle.dumps(failure.value))
    assert str(sent) == 'patch_tol needs the patch level; give coarse="patch"'
    assert explain(sent) == "--patch-tol needs the patch level; give --coarse patch"


def test_the_users_text_is_never_taken_for_an_option():
    text = message("{}: give {bayer:False}, {nodata:{}} or {lambda_}", "--a {sigma}", -9)
    assert text == "--a {sigma}: give --no-bayer, --nodata -9 or --lambda"
    assert text.in_python == "--a {sigma}: give bayer=False, nodata=-9 or `lambda_`"


@pytest.mark.filterwarnings("ignore::tvcli.TvcliWarning")
@pytest.mark.parametrize("name", PAPERS)
def test_published_brings_the_papers_stopping_test_unless_another_is_asked_for(name):
    image = noisy(scene(16))

    def parameters(**options):
        return getattr(tvcli, name)(image, weight=10, **options).solves[0].parameters

    assert parameters(published=True) == parameters(published=True, stop="paper")
    assert parameters(published=True) != parameters(published=True, stop="default")
    assert parameters() == parameters(stop="default") != parameters(stop="paper")


def test_the_default_test_is_not_logged_as_an_option():
    assert options_of("dual_fas")(stop="default") == options_of("dual_fas")()
