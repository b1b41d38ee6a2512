"""Files to pictures and back, with their precision, axes and metadata."""

from tvcli.files.disk import DiskArray, scratch_array
from tvcli.files.document import (
    MAX_PIXELS,
    Document,
    Header,
    Loss,
    Metadata,
    Picture,
    PictureHeader,
    ReadOptions,
)
from tvcli.files.reading import inspect, read, sniff
from tvcli.files.writing import encoding_memory, output_dtype, write

__all__ = [
    "MAX_PIXELS",
    "DiskArray",
    "Document",
    "Header",
    "Loss",
    "Metadata",
    "Picture",
    "PictureHeader",
    "ReadOptions",
    "encoding_memory",
    "inspect",
    "output_dtype",
    "read",
    "scratch_array",
    "sniff",
    "write",
]
