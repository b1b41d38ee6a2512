import gzip
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from tests.io.making import npy_bytes, pillow_bytes, ramp
from tvcli import formats, io
from tvcli.errors import TvcliError
from tvcli.io import plugins


@pytest.mark.parametrize("name", formats.NAMES)
def test_every_format_has_a_plugin_and_answers_to_its_own_names(name):
    assert isinstance(plugins.load(name).holds, plugins.Holds)
    assert formats.of_name(name) == name
    assert formats.of_path("A" + formats.extension(name).upper()) == name


def test_aliases():
    assert [formats.of_name(name) for name in ("JPG", ".tif", "doc", "")] == [
        *("jpeg", "tiff", None, None)
    ]
    assert formats.of_path("stack.ome.TIF") == "tiff"
    assert formats.of_path("png") is None


@pytest.mark.parametrize("format", ["png", "jpeg", "tiff", "webp", "gif", "bmp", "ppm"])
@pytest.mark.parametrize("name", ["no extension", "wrong.npy", "-é [red].CSV"])
def test_the_content_decides(tmp_path, format, name):
    (path := tmp_path / name).write_bytes(pillow_bytes(ramp(), format))
    assert io.sniff(path) == io.read(path).format == format


@pytest.mark.parametrize(
    ("name", "content", "format"),
    [
        ("a.bin", npy_bytes([1.0]), "npy"),
        ("a.csv", b"time,value\n0,1.5\n1,2.5\n", "csv"),
        ("README.txt", b"Taken on 3 May, by the harbour.\nAll of them are noisy.\n", None),
        ("a.png.json", b'{\n"schema": 1,\n"seconds": 2\n}', None),
        ("BMW.txt", b"BMW is a maker of cars and not a bitmap\n", None),
        ("empty.png", b"", None),
    ],
)
def test_sniffing(tmp_path, name, content, format):
    (path := tmp_path / name).write_bytes(content)
    assert io.sniff(path) == format


def test_a_png_imports_no_library_that_it_does_not_need(tmp_path):
    (path := tmp_path / "a.png").write_bytes(pillow_bytes(ramp(), "png"))
    script = f"""
import pathlib, sys
from io import BytesIO
import tvcli.formats
assert "numpy" not in sys.modules
from tvcli import io
io.write(io.read(pathlib.Path({str(path)!r})), BytesIO(), "png")
heavy = "PIL tifffile scipy astropy mrcfile nd2 nibabel OpenEXR pi_heif pydicom zarr"
print(sorted(set(heavy.split()) & set(sys.modules)))
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


@pytest.mark.parametrize(
    ("name", "format", "stem"),
    [
        ("sub.01.NII.GZ", "nifti", "sub.01"),
        ("a.ome.zarr", "zarr", "a"),
        ("a.ome.tif", "tiff", "a.ome"),
        ("a.tar.gz", None, "a.tar.gz"),
        ("i18.MRDC.6", None, "i18.MRDC.6"),
    ],
)
def test_double_extensions(name, format, stem):
    assert (formats.of_path(name), formats.stem(Path("in", name))) == (format, Path("in", stem))


@pytest.mark.parametrize(
    ("name", "content", "advice"),
    [
        ("a", b"ZISRAWFILE\0\0", "CZI.*bfconvert"),
        ("a", b"p\0\0\0\1\2\0\0*\0\1", "LIF.*bfconvert"),
        ("a", b"\x89HDF\r\n\x1a\n", "HDF5.*h5py"),
        ("a", b"\xff\x0a\0", "JPEG XL.*djxl"),
        ("a", b"\0\0\0\x0cJXL \r\n\x87\n", "JPEG XL"),
        ("a", b"\0\0\0\x18ftypmp42\0\0\0\0mp42isom", "video.*ffmpeg"),
        ("a", b"RIFF\0\0\0\0AVI LIST", "video"),
        ("a", gzip.compress(b"1,2\n"), "gzip; unpack"),
    ],
    ids=range(8),
)
def test_formats_that_stay_out_are_named_with_a_way_to_convert(tmp_path, name, content, advice):
    (path := tmp_path / name).write_bytes(content)
    assert io.sniff(path) is None
    with pytest.raises(TvcliError, match=advice):
        io.read(path)


def test_a_missing_library_is_named_with_its_install_command(monkeypatch):
    monkeypatch.delitem(sys.modules, "tvcli.io.plugins.exr", raising=False)
    monkeypatch.setitem(sys.modules, "OpenEXR", None)
    with pytest.raises(TvcliError, match=r"install it with: pip install OpenEXR$"):
        io.read(b"v/1\x01")


def test_the_extras_install_every_optional_library():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    fields = ("photography", "rendering", "medical", "microscopy", "astronomy")
    assert {line for field in fields for line in extras[field]} == set(extras["formats"])
    assert set(extras["formats"]) <= set(extras["test"])
    packages = {format.package for format in formats.FORMATS.values()} - {None}
    assert {line.split(">")[0] for line in extras["formats"]} == packages
