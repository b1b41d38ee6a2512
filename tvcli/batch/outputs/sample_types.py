"""The type of a job's result: as asked, or the input's, or float32 if that would lose light."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tvcli import io
from tvcli.batch.job import Job, JobOptions
from tvcli.batch.outputs import writing
from tvcli.errors import TvcliError
from tvcli.picture.disk import blank_array
from tvcli.restore.cautions import WIDENED
from tvcli.restore.planes.merge import Conversion
from tvcli.restore.run import trial
from tvcli.restore.run.pipeline import Restored


@dataclass(frozen=True)
class SampleTypes:
    """The types that a job solves into and writes."""

    job: Job
    asked: str | None
    conversion: Conversion
    dtypes: Sequence[np.dtype[Any]] = ()
    """The type that each picture is solved into."""

    @classmethod
    def of(cls, job: Job, options: JobOptions, header: io.Header, may_try: bool) -> Self:
        if options.dtype:
            return cls(job, options.dtype, "values" if options.keep_values else "asked")
        suits = all(trial.suits(options.method, p.dtype, p.layout) for p in header.pictures)
        return cls(job, None, "trial" if may_try and suits else "implied")

    @property
    def keeps_values(self) -> bool:
        return self.conversion in ("values", "trial")

    @property
    def widest(self) -> str | None:
        """The type to allow memory for. None stands for the input's."""
        return self.asked or ("float32" if self.keeps_values else None)

    def within(self, document: io.Document, format: str) -> Self:
        """This with its `dtypes`, as far as `format` takes them."""
        dtypes = writing.output_dtypes(document, self.job.output, format, self.asked)
        types = replace(self, dtypes=dtypes)
        if self.conversion != "trial":
            return types
        return types._in_floats(document, format) or replace(types, conversion="implied")

    def widened(self, document: io.Document, format: str, miscount: str) -> Self:
        """Floats in the input's units, for a result that integers have failed to hold."""
        if types := self._in_floats(document, format):
            return replace(types, conversion="values")
        raise TvcliError(
            f"{miscount}, and {format.upper()} takes no floats; write TIFF or NPY, "
            f"or accept the loss with --dtype {self.dtypes[0].name}"
        )

    def _in_floats(self, document: io.Document, format: str) -> Self | None:
        try:
            writing.output_dtypes(document, self.job.output, format, "float32")
        except TvcliError:
            return None
        return replace(self, dtypes=[np.dtype("f4") if d.kind in "iu" else d for d in self.dtypes])

    def needs_floats(self, results: Sequence[Restored]) -> str | None:
        """Why the input's own integers, which were solved into, have not held a result."""
        miscounts = (each.miscount for each in results if each.miscount)
        return next(miscounts, None) if self.conversion == "implied" else None

    def warnings(self, restored: Restored) -> list[str]:
        """What to say of a picture's type. Raises if it will not do."""
        if restored.clipped:
            return [clipping(restored.pixels.dtype, self.conversion)]
        if restored.miscount and self.asked:
            return [f"{restored.miscount}; give --dtype float32 --keep-values"]
        return [WIDENED.format(restored.miscount)] if restored.miscount else []

    def result(self, before: io.Picture, restored: Restored, in_memory: bool) -> io.Picture:
        """The solved picture, in the type that it is to be written in."""
        pixels = restored.pixels
        if self.conversion == "trial" and not restored.miscount:
            dtype = before.pixels.dtype.newbyteorder("=")
            own = blank_array(pixels.shape, dtype, in_memory, self.job.scratch)
            return replace(before, pixels=trial.rounded(pixels, before.layout, own))
        if self.keeps_values and (scaling := before.metadata.scaling):
            scaling = replace(scaling, dtype=pixels.dtype, maximum=restored.layout.maximum)
            before = before.with_metadata(scaling=scaling)
        return replace(before, pixels=pixels, layout=restored.layout)


def clipping(dtype: np.dtype[Any], conversion: Conversion) -> str:
    """The warning for values that `dtype` cannot hold. Unless it was asked for, it is an error."""
    problem = f"some values lie outside what {dtype.name} holds"
    if conversion != "values":
        problem += " (0 maps to 0, white to white)"
    if conversion == "implied":
        raise TvcliError(f"{problem}; write TIFF or NPY, or accept the loss with --dtype")
    return f"{problem}, and were clipped"
