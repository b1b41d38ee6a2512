"""Keep the libraries' warnings off standard error, and collect their log records by thread."""

import logging
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_LIBRARIES = (
    *("imagecodecs", "imageio", "PIL", "tifffile"),
    *("astropy", "mrcfile", "nd2", "nibabel", "pi_heif", "pydicom", "zarr"),
)
_thread = threading.local()


class _Collector(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        getattr(_thread, "records", []).append(record)


@contextmanager
def complaints() -> Iterator[list[logging.LogRecord]]:
    """The records that the libraries log from this thread while the block runs."""
    records: list[logging.LogRecord] = []
    _thread.records = records
    try:
        yield records
    finally:
        del _thread.records


# The filters are permanent, because `warnings.catch_warnings` is not thread-safe.
for _library in _LIBRARIES:
    warnings.filterwarnings("ignore", module=_library)
    if _library != "astropy":  # it fails unless it is the first to ask for its logger
        logging.getLogger(_library).addHandler(_Collector(logging.WARNING))
