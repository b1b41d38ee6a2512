"""OME-Zarr 0.4 and 0.5, and plain Zarr arrays. `tvcli.io.stores` drives the writing."""

from tvcli.io.plugins.zarr.reader import ZarrPlugin

__all__ = ["ZarrPlugin"]
