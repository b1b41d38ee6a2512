"""The mask that `inpaint` is given."""

import numpy as np
import pytest
from PIL import Image

from tests.images import as_uint8, colour_scene


@pytest.mark.parametrize("name", ["mask.jpg", "mask.webp", "mask.avif"])
@pytest.mark.parametrize("paint", [(255, 255, 255), (90, 90, 90)])
def test_the_ripples_of_a_lossy_mask_mark_no_holes(cli, name, paint):
    clean, holes = as_uint8(colour_scene(64)), np.zeros((64, 64, 1), bool)
    holes[11:16, 21:26] = holes[37:42, 44:49] = True
    Image.fromarray(clean * ~holes).save("a.png")
    Image.fromarray(np.uint8(holes * paint)).save(name, quality=75)
    assert cli("inpaint", "a.png", "-o", "b.png", "--mask", name).status == 0
    changed = (np.array(Image.open("b.png")) != clean * ~holes).any(axis=2, keepdims=True)
    np.testing.assert_array_equal(changed, holes)
