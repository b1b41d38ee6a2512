"""Sort DICOM files into series, and the slices of a series into space and time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from tvcli.errors import TvcliError, message
from tvcli.io.plugins.dicom import geometry
from tvcli.picture.document import Arrangement


def group(paths: Iterable[Path]) -> list[list[Path]]:
    """The files of each series that has slices at several places. Other files are in no group.

    A series is split where its slices differ in size or direction, as a localiser's do, or in
    their echo or kind, such as magnitude and phase.
    """
    groups: defaultdict[object, dict[Path, float]] = defaultdict(dict)
    directions: list[Any] = []
    for path in paths:
        try:
            header = _header(path)
            plane = geometry.plane(header)
            if plane is None or int(header.get("NumberOfFrames") or 1) > 1:
                continue
            cosines = np.r_[plane.across, plane.down]
            alike = [k for k, each in enumerate(directions) if abs(each - cosines).max() < 0.005]
            direction = alike[0] if alike else len(directions)
            if not alike:
                directions.append(cosines)
            kind = str(header.get("ImageType")), str(header.get("EchoNumbers"))
            key = header.SeriesInstanceUID, header.Rows, header.Columns, direction, kind
        except Exception:  # it is reported when it is read as a file of its own
            continue
        groups[key][path] = plane.height
    return [
        list(each) for each in groups.values() if np.ptp([*each.values()]) > geometry.SAME_PLACE
    ]


def arrange(paths: Sequence[Path]) -> Arrangement | None:
    """The order of a series' files in space and time. None if they do not say where they lie."""
    places = [(geometry.moment(each), geometry.plane(each)) for each in map(_header, paths)]
    moments, planes = [moment for moment, _ in places], [plane for _, plane in places if plane]
    if len(planes) < len(paths):
        return None
    if (arrangement := geometry.arrange(_header(paths[0]), planes, moments)) is None:
        cause = "some slices of this series are missing or repeated"
        raise TvcliError(message("{}; give a complete series, or leave out {volume}", cause))
    return arrangement


def _header(path: Path) -> Any:
    return pydicom.dcmread(path, stop_before_pixels=True)
