"""Files to pictures and back, with their precision, axes and metadata."""

from tvcli.io.identifying import sniff
from tvcli.io.plugins import Header
from tvcli.io.reading import inspect, read
from tvcli.io.slices import Slices, dicom_series, numbered_slices, split_slices
from tvcli.io.stores import create_store, write_store
from tvcli.io.writing import default_format, encoding_memory, output_dtype, substitute, write
from tvcli.picture.chunked import ChunkedArray
from tvcli.picture.disk import DiskArray, scratch_array
from tvcli.picture.document import (
    MAX_PIXELS,
    Document,
    Loss,
    Metadata,
    Picture,
    PictureHeader,
    ReadOptions,
    on_one_scale,
)

__all__ = [
    "MAX_PIXELS",
    "ChunkedArray",
    "DiskArray",
    "Document",
    "Header",
    "Loss",
    "Metadata",
    "Picture",
    "PictureHeader",
    "ReadOptions",
    "Slices",
    "create_store",
    "default_format",
    "dicom_series",
    "encoding_memory",
    "inspect",
    "numbered_slices",
    "on_one_scale",
    "output_dtype",
    "read",
    "scratch_array",
    "sniff",
    "split_slices",
    "substitute",
    "write",
    "write_store",
]
