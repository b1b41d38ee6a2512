"""Sort DICOM files into series, and the slices of a series into space and time."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pydicom

from tvcli.errors import TvcliError
from tvcli.files.codecs.dicom import geometry
from tvcli.files.document import Arrangement


def group(paths: Iterable[Path]) -> list[list[Path]]:
    """The files of each series that has slices at several places. Other files are in no group.

    A series is split where its slices differ in size or direction, as a localiser's do, or in
    their echo or kind, such as magnitude and phase.
    """
    groups: defaultdict[object, dict[Path, float]] = defaultdict(dict)
    for path in paths:
        try:
            header = _header(path)
            plane = geometry.plane(header)
            if plane is None or int(header.get("NumberOfFrames") or 1) > 1:
                continue
            direction = tuple(np.round([*plane.across, *plane.down], 2).tolist())
            kind = str(header.get("ImageType")), str(header.get("EchoNumbers"))
            key = header.SeriesInstanceUID, header.Rows, header.Columns, direction, kind
        except Exception:  # it is reported when it is read as a file of its own
            continue
        groups[key][path] = plane.height
    return [
        list(each) for each in groups.values() if np.ptp([*each.values()]) > geometry.SAME_PLACE
    ]


def arrange(paths: Sequence[Path]) -> Arrangement | None:
    """The slices along their normal, with a T axis if each place has several.

    None if the files do not say where they lie.
    """
    headers = {path: _header(path) for path in paths}
    planes = {path: plane for path in paths if (plane := geometry.plane(headers[path]))}
    if len(planes) < len(paths):
        return None
    places: list[list[Path]] = []
    for path in sorted(paths, key=lambda path: planes[path].height):
        if not places or planes[path].height - planes[places[-1][0]].height > geometry.SAME_PLACE:
            places.append([])
        places[-1].append(path)
    if len({len(place) for place in places}) > 1:
        raise TvcliError(
            "some slices of this series are missing or repeated; "
            "give a complete series, or leave out --volume"
        )
    for place in places:
        place.sort(key=lambda path: _moment(headers[path]))
    volumes = list(zip(*places, strict=True))
    stack = [planes[path] for path in volumes[0]]
    shape = (len(volumes), len(places))[len(volumes) == 1 :]
    layout, affine = geometry.place(headers[volumes[0][0]], "TZYX"[2 - len(shape) :], stack)
    uneven = len(stack) > 1 and not geometry.evenly_spaced(stack)
    warning = "the slices are unevenly spaced, or some are missing; their mean spacing was used"
    order = tuple(path for volume in volumes for path in volume)
    return Arrangement(order, shape, layout, affine, (warning,) if uneven else ())


def _header(path: Path) -> Any:
    return pydicom.dcmread(path, stop_before_pixels=True)


def _moment(header: Any) -> tuple[int, ...]:
    keywords = ("TemporalPositionIdentifier", "AcquisitionNumber", "InstanceNumber")
    return tuple(int(header.get(keyword) or 0) for keyword in keywords)
