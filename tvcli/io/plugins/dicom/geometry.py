"""Where DICOM frames lie in the patient, and how they stack into a volume."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvcli.picture import axes
from tvcli.picture.document import Arrangement
from tvcli.picture.layout import Layout

MILLIMETRE = 1e3  # in micrometres
SAME_PLACE = 1e-3  # in millimetres
_LPS_TO_RAS = np.diag([-1.0, -1.0, 1.0, 1.0])


class Plane(NamedTuple):
    """The place of one frame, in millimetres."""

    origin: NDArray[np.float64]
    across: NDArray[np.float64]
    """The direction of a row."""
    down: NDArray[np.float64]

    @property
    def normal(self) -> NDArray[np.float64]:
        return np.cross(self.across, self.down)

    @property
    def height(self) -> float:
        return float(self.origin @ self.normal)


def item(dataset: Any, frame: int, sequence: str) -> Any:
    """Where a frame's attributes are: in a functional group of an enhanced file, or at the top."""
    own = dataset.get("PerFrameFunctionalGroupsSequence") or []
    for group in [*own[frame : frame + 1], *(dataset.get("SharedFunctionalGroupsSequence") or [])]:
        if group.get(sequence):
            return group.get(sequence)[0]
    return dataset


def plane(dataset: Any, frame: int = 0) -> Plane | None:
    position = item(dataset, frame, "PlanePositionSequence").get("ImagePositionPatient")
    cosines = item(dataset, frame, "PlaneOrientationSequence").get("ImageOrientationPatient")
    if not position or not cosines:
        return None
    found = Plane(np.array(position, float), *np.array(cosines, float).reshape(2, 3))
    if offsets := dataset.get("GridFrameOffsetVector"):  # a dose grid
        offsets = np.array(offsets, float, ndmin=1)
        return found._replace(origin=found.origin + (offsets[frame] - offsets[0]) * found.normal)
    return found


def of_frames(dataset: Any) -> Arrangement:
    """The frames of one file: a volume if their positions make one, and else a plain stack."""
    count = int(dataset.get("NumberOfFrames") or 1)
    planes = [found for frame in range(count) if (found := plane(dataset, frame))]
    if len(planes) == count and (arrangement := arrange(dataset, planes)):
        return arrangement
    stacked = "" if count == 1 else "T" if "FrameTime" in dataset else "I"
    layout, _ = _place(dataset, stacked + "YX", [])
    return Arrangement(tuple(range(count)), (count,) * len(stacked), layout)


def arrange(dataset: Any, planes: Sequence[Plane]) -> Arrangement | None:
    """Sort planes along their normal. Those at one place are times, and keep their order.

    None if the planes are not parallel, or if some places have more of them than others.
    """
    places: list[list[int]] = []
    for index in sorted(range(len(planes)), key=lambda index: planes[index].height):
        if not places or planes[index].height - planes[places[-1][0]].height > SAME_PLACE:
            places.append([])
        places[-1].append(index)
    parallel = np.allclose([each.normal for each in planes], planes[0].normal, atol=0.02)
    if not parallel or len({len(place) for place in places}) > 1:
        return None
    volumes = list(zip(*map(sorted, places), strict=True))
    sizes = {axis: n for axis, n in (("T", len(volumes)), ("Z", len(places))) if n > 1}
    stack = [planes[index] for index in volumes[0]]
    layout, affine = _place(dataset, "".join(sizes) + "YX", stack)
    steps = np.diff([each.height for each in stack])
    even = np.allclose(steps, steps[:1], rtol=0.02, atol=0.01)
    warning = "the slices are unevenly spaced, or some are missing; their mean spacing was used"
    order = tuple(index for volume in volumes for index in volume)
    return Arrangement(order, tuple(sizes.values()), layout, affine, () if even else (warning,))


def _place(
    dataset: Any, names: str, planes: Sequence[Plane]
) -> tuple[Layout, NDArray[np.float64] | None]:
    """A layout with the voxel size, and the affine from a voxel's X, Y and Z to RAS.

    The step between slices comes from their positions, since SliceThickness often differs from it.
    """
    measures = item(dataset, 0, "PixelMeasuresSequence")
    given = measures.get("PixelSpacing") or dataset.get("ImagerPixelSpacing")
    rows, columns = map(float, given) if given else (None, None)
    depth = float(measures.get("SpacingBetweenSlices") or measures.get("SliceThickness") or 0)
    affine = None
    if planes and rows and columns:
        first, last = planes[0], planes[-1]
        step = first.normal * (depth or 1)
        if len(planes) > 1:
            step = (last.origin - first.origin) / (len(planes) - 1)
            depth = round(abs(float(step @ first.normal)), 6)
        matrix = np.column_stack([first.across * columns, first.down * rows, step, first.origin])
        affine = _LPS_TO_RAS @ np.vstack([matrix, [0, 0, 0, 1]])
    return axes.with_spacing(Layout(names), (abs(depth), rows, columns), MILLIMETRE), affine
