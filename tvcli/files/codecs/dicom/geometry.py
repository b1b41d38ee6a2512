"""Where DICOM frames lie in the patient, and how they stack into a volume."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvcli.files import axes
from tvcli.restore.layout import Layout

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


def of_frames(dataset: Any, frames: int) -> tuple[Layout, NDArray[np.float64] | None]:
    """The layout of one file's frames, and their affine. They are a volume if evenly spaced."""
    planes = [found for frame in range(frames) if (found := plane(dataset, frame))]
    if frames == 1 or (planes and evenly_spaced(planes)):
        return place(dataset, "ZYX"[frames == 1 :], planes)
    return place(dataset, "TYX" if "FrameTime" in dataset else "IYX", [])


def evenly_spaced(planes: Sequence[Plane]) -> bool:
    steps = np.diff([each.height for each in planes])
    return bool(abs(steps[0]) > SAME_PLACE and np.allclose(steps, steps[0], rtol=0.02, atol=0.01))


def place(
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
