"""OME-Zarr 0.4 and 0.5, and plain Zarr arrays. `tvcli.files.stores` drives the writing."""

from tvcli.files.codecs import Holds
from tvcli.files.codecs.zarr.reader import read

__all__ = ["HOLDS", "read"]

HOLDS = Holds(
    shape="array",
    alpha=True,
    several=True,
    axes="TCZYX",
    keeps=("spacing", "channel_names"),
    streams=True,
)
