"""Imports point down only, and each heavy library has one owner."""

import ast
from pathlib import Path

import pytest

import tvcli

ROOT = Path(tvcli.__file__).parent
LAYERS = [
    "cli",
    "batch",
    "figures",
    "io",
    "evaluate",
    "restore",
    "noise",
    "picture",
    "solvers",
    "parallel",
    "options",
]
OWNERS = {
    "click": {"cli"},
    "rich": {"cli"},
    "distributed": {"batch"},
    "matplotlib": {"figures"},
    "PIL": {"io", "figures", "picture"},
    "imageio": {"io"},
    "imagecodecs": {"io"},
    "tifffile": {"io"},
    **{
        library: {"io"}
        for library in (
            "astropy",
            "mrcfile",
            "nd2",
            "nibabel",
            "OpenEXR",
            "pi_heif",
            "pydicom",
            "rawpy",
            "zarr",
        )
    },
    "skimage": set(),
    "benchmarks": set(),
    "tests": set(),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_down(layer):
    above = LAYERS[: LAYERS.index(layer)]
    modules = list((ROOT / layer).rglob("*.py"))
    assert modules
    for path in modules:
        for name in imports(path):
            package, *rest = name.split(".")
            assert layer in OWNERS.get(package, {layer}), f"{path} imports {name}"
            assert not (package == "tvcli" and rest and rest[0] in above), f"{path} imports {name}"


def test_every_package_has_a_layer():
    assert {path.parent.name for path in ROOT.glob("*/__init__.py")} == set(LAYERS)


def test_every_kernel_has_a_stub():
    kernels = list(ROOT.rglob("*.pyx"))
    assert kernels
    assert [path for path in kernels if not path.with_suffix(".pyi").exists()] == []
