from pathlib import Path

import pytest

from tests.cli.support import png


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def photos():
    for seed, name in enumerate(["a.png", "b.PNG", "sub/c.png", ".hidden.png", ".cache/d.png"]):
        png(f"in/{name}", seed=seed)
    Path("in/notes.txt").write_text("1\n2\n3\n")
    Path("in/a.png.json").write_text("{}")
    Path("in/archive.zip").write_bytes(b"PK\3\4")
