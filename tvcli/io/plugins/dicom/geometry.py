"""Where DICOM frames lie in the patient, and how they stack into a volume."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tvcli.io.failures import as_damage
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
    # A SPECT volume has the place of its first slice with its detector, and numbers its slices.
    detectors = dataset.get("DetectorInformationSequence") if "SliceVector" in dataset else None
    holder = detectors[0] if detectors else dataset
    position = item(holder, frame, "PlanePositionSequence").get("ImagePositionPatient")
    cosines = item(holder, frame, "PlaneOrientationSequence").get("ImageOrientationPatient")
    if np.size(position) != 3 or np.size(cosines) != 6:
        return None
    found = Plane(numbers(position), *numbers(cosines).reshape(2, 3))
    offsets = numbers(dataset.get("GridFrameOffsetVector") or [])  # of a dose grid
    if detectors:
        offsets = numbers(dataset.SliceVector) * numbers(dataset.get("SpacingBetweenSlices") or 0)
    if frame < len(offsets):
        return found._replace(origin=found.origin + (offsets[frame] - offsets[0]) * found.normal)
    return found


def numbers(value: Any) -> NDArray[np.float64]:
    """The values of an attribute that holds one number or several."""
    with as_damage(ValueError):
        return np.array(value, float, ndmin=1)


def kind(dataset: Any, frame: int) -> tuple[str, ...]:
    """What frames share if they show the same quantity, unlike magnitude and phase."""
    found = [item(dataset, frame, "FrameContentSequence").get("StackID")]
    for modality in ("MRImage", "CTImage", "PET"):
        holder = item(dataset, frame, f"{modality}FrameTypeSequence")
        found += [holder.get("FrameType"), holder.get("ComplexImageComponent")]
    return tuple(map(str, found))


def moment(dataset: Any, frame: int = 0) -> tuple[Any, ...]:
    """A key that sorts the frames at one place by their time."""
    content = item(dataset, frame, "FrameContentSequence")
    trigger = item(dataset, frame, "CardiacSynchronizationSequence")
    counters = ("TemporalPositionIdentifier", "AcquisitionNumber")
    clocks = ("FrameReferenceTime", "TriggerTime", "InstanceNumber")
    return (
        *numbers(content.get("TemporalPositionIndex") or 0),
        *numbers(trigger.get("NominalCardiacTriggerDelayTime") or 0),
        *numbers([dataset.get(keyword) or 0 for keyword in counters]),
        str(content.get("FrameAcquisitionDateTime")),
        *(str(dataset.get(keyword)) for keyword in ("AcquisitionDate", "AcquisitionTime")),
        *numbers([dataset.get(keyword) or 0 for keyword in clocks]),
        *numbers(content.get("DimensionIndexValues") or []),
    )


def time_step(dataset: Any) -> float | None:
    """The seconds from one frame or volume to the next."""
    steps = (
        dataset.get("FrameTime"),
        numbers(dataset.get("FrameTimeVector") or [0])[1:].tolist(),
        dataset.get("TemporalResolution"),
        item(dataset, 0, "MRTimingAndRelatedParametersSequence").get("RepetitionTime"),
    )
    return next((float(numbers(step).mean()) / 1000 for step in steps if step), None)


def of_frames(dataset: Any, frames: Sequence[int]) -> Arrangement:
    """Frames of one file: a volume if their positions make one, and else a plain stack."""
    count = len(frames)
    moments = [moment(dataset, frame) for frame in frames]
    planes = [found for frame in frames if (found := plane(dataset, frame))]
    if len(planes) == count and (arrangement := arrange(dataset, planes, moments)):
        return arrangement
    is_timed = "FrameTime" in dataset or "FrameTimeVector" in dataset
    stacked = "" if count == 1 else "T" if is_timed else "I"
    layout, _ = _place(dataset, stacked + "YX", [])
    return Arrangement(tuple(range(count)), (count,) * len(stacked), layout)


def arrange(
    dataset: Any, planes: Sequence[Plane], moments: Sequence[tuple[Any, ...]]
) -> Arrangement | None:
    """Sort planes by place, and those at one place by their moments. None if they make no stack."""
    by_time = sorted(range(len(planes)), key=moments.__getitem__)
    found = _by_place(dataset, [planes[index] for index in by_time])
    return found and found._replace(order=tuple(by_time[index] for index in found.order))


def _by_place(dataset: Any, planes: Sequence[Plane]) -> Arrangement | None:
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
    rows, columns = numbers(given).tolist() if np.size(given) == 2 else (None, None)
    depth = numbers(measures.get("SpacingBetweenSlices") or measures.get("SliceThickness") or 0)[0]
    affine = None
    if planes and rows and columns:
        first, last = planes[0], planes[-1]
        step = first.normal * (depth or 1)
        if len(planes) > 1:
            step = (last.origin - first.origin) / (len(planes) - 1)
            depth = round(abs(float(step @ first.normal)), 6)
        matrix = np.column_stack([first.across * columns, first.down * rows, step, first.origin])
        affine = _LPS_TO_RAS @ np.vstack([matrix, [0, 0, 0, 1]])
    return axes.with_spacing(Layout(names), (float(depth), rows, columns), MILLIMETRE), affine
