import runpy
from pathlib import Path

import numpy as np
from PIL import Image

FOLDER = Path(__file__).parents[1] / "sample_images"


def test_the_samples_are_what_their_script_makes_and_are_credited(tmp_path):
    runpy.run_path(str(FOLDER / "make.py"))["main"](tmp_path)
    names = sorted(path.name for path in tmp_path.iterdir())
    assert names == sorted(path.name for path in FOLDER.glob("*.[pj][np]g"))
    for name in names:
        with Image.open(FOLDER / name) as kept, Image.open(tmp_path / name) as made:
            difference = np.abs(np.asarray(kept, float) - made).mean()
            assert difference <= (1 if name.endswith(".jpg") else 0)  # JPEG encoders differ.
        assert f"| `{name.split('-')[0]}` |" in (FOLDER / "README.md").read_text("utf-8")
