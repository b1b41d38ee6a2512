"""Nikon's ND2. Nothing can write it, so a stand-in takes the library's place."""

from contextlib import nullcontext
from io import BytesIO
from types import SimpleNamespace

import nd2
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tests.io.making import noise, picture
from tvcli import io
from tvcli.errors import TvcliError
from tvcli.picture.layout import Optics

SIGNATURE = b"\xda\xce\xbe\x0a"
TIMING = SimpleNamespace(periodMs=0, periodDiff=SimpleNamespace(avg=500))


@pytest.fixture
def acquire(monkeypatch):
    def install(array, axes, flags=(), absent=None):
        channels = [
            SimpleNamespace(
                channel=SimpleNamespace(name=name, emissionLambdaNm=wavelength),
                volume=SimpleNamespace(axesCalibration=(0.2, 0.2, 2), axesCalibrated=(True,) * 3),
                microscope=SimpleNamespace(
                    objectiveNumericalAperture=1.4,
                    immersionRefractiveIndex=1.5,
                    modalityFlags=flags,
                ),
            )
            for name, wavelength in (("DAPI", 460), ("GFP", 510))
        ]
        frames, reader = (
            array.reshape(-1, *array.shape[len(axes.rstrip("CYXS")) :]),
            SimpleNamespace(),
        )
        file = SimpleNamespace(
            sizes=dict(zip(axes, array.shape, strict=True)),
            dtype=array.dtype,
            is_rgb="S" in axes,
            is_legacy=False,
            metadata=SimpleNamespace(channels=channels),
            experiment=[SimpleNamespace(type="TimeLoop", parameters=TIMING)],
            read_frame=lambda k: reader._missing_frame(k) if k == absent else frames[k],
            _rdr=reader,
        )
        monkeypatch.setattr(nd2, "ND2File", lambda _: nullcontext(file))

    return install


@pytest.mark.parametrize("max_memory", [None, 200])
def test_it_becomes_ome_tiff_with_a_series_for_each_position(acquire, max_memory):
    acquire(array := noise((3, 2, 2, 5, 6), "uint16"), "ZPCYX")
    document = io.read(SIGNATURE, io.ReadOptions(max_memory=max_memory))
    assert document.pictures[0].layout.optics == Optics(1.4, 1.5, (460, 510), False)
    io.write(document, stream := BytesIO(), io.default_format(document))
    with tifffile.TiffFile(BytesIO(stream.getvalue())) as tiff:
        assert [series.axes for series in tiff.series] == ["ZCYX"] * 2
        assert_array_equal(tiff.series[1].asarray(), array[:, 1])
        pixels = tifffile.xml2dict(tiff.ome_metadata)["OME"]["Image"][1]["Pixels"]
    assert [pixels[f"PhysicalSize{axis}"] for axis in "ZYX"] == [2, 0.2, 0.2]
    assert [channel["Name"] for channel in pixels["Channel"]] == ["DAPI", "GFP"]


def test_colours_are_stored_blue_first_and_the_period_is_the_time_step(acquire):
    acquire(array := noise((2, 5, 6, 3)), "TYXS")
    assert_array_equal(picture(SIGNATURE).pixels, array[..., ::-1])
    assert picture(SIGNATURE).time_step == 0.5


@pytest.mark.parametrize(
    ("flag", "confocal"), [("camera", False), ("spinningDiskConfocal", True), ("multiphoton", None)]
)
def test_only_a_plain_microscope_is_called_widefield(acquire, flag, confocal):
    acquire(noise((2, 5, 6)), "CYX", ["fluorescence", flag])
    assert picture(SIGNATURE).layout.optics.confocal is confocal


def test_an_absent_frame_is_refused(acquire):
    from nd2._readers import ModernReader

    assert hasattr(ModernReader, "_missing_frame")  # This is the method that the plugin replaces.
    acquire(noise((3, 5, 6)), "ZYX", absent=2)
    with pytest.raises(TvcliError, match="frame 3 is missing"):
        io.read(SIGNATURE)
