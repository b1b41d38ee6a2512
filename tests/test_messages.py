"""What Python users can be told names keywords, and never the command's flags."""

import ast
import re
from pathlib import Path

import numpy as np
import pytest

import tvcli

ROOT = Path(tvcli.__file__).parent
FLAG = re.compile(r"(?<!oiiotool )(?<!gdal_translate )--[a-z]{2}")


def texts(node):
    """The strings below a node, less docstrings and the command's wording of a `Message`."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node.value
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Message":
        children = node.args[1:]
    if not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in children:
            yield from texts(child)


@pytest.mark.parametrize("package", ["io", "picture", "restore", "noise", "solvers"])
def test_no_message_spells_out_a_flag(package):
    trees = [ast.parse(path.read_text("utf-8")) for path in (ROOT / package).rglob("*.py")]
    assert trees
    assert [text for tree in trees for text in texts(tree) if FLAG.search(text)] == []


def test_reading_names_keywords(tmp_path):
    (table := tmp_path / "a.csv").write_text("time,value\n1,2.5\n2,3.5\n")
    with pytest.raises(tvcli.TvcliError, match=r"give `column` one of 1 \('time'\)"):
        tvcli.imread(table)
    np.save(array := tmp_path / "a.npy", np.zeros((4, 5)))
    with pytest.raises(tvcli.TvcliError, match=r'^axes="ZYX" names 3 axes'):
        tvcli.imread(array, axes="ZYX")


def test_writing_names_keywords(tmp_path):
    with pytest.warns(tvcli.TvcliWarning, match="^`quality` has no effect on PNG"):
        tvcli.imwrite(tmp_path / "a.png", np.zeros((4, 5), "u1"), quality=50)
    (deep := tmp_path / "a.pgm").write_bytes(b"P5 1 1 4095 \0\1")
    with pytest.warns(tvcli.TvcliWarning, match="its values are kept; write TIFF$"):
        tvcli.imwrite(tmp_path / "b.png", tvcli.imread(deep), like=deep)
