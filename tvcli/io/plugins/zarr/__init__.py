"""OME-Zarr 0.4 and 0.5, and plain Zarr arrays. `tvcli.io.stores` drives the writing."""

from tvcli.io.plugins import Holds
from tvcli.io.plugins.zarr.reader import read

__all__ = ["HOLDS", "read"]

HOLDS = Holds(
    shape="array",
    alpha=True,
    several=True,
    axes="TCZYX",
    keeps=("spacing", "channel_names"),
    streams=True,
)
