"""Total variation and curvature denoising.

The names in `__all__` are the public interface; every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from tvcli.errors import TvcliError, TvcliWarning

__version__ = "0.1.0"
__all__ = [
    "Progress",
    "Result",
    "Solve",
    "TvcliError",
    "TvcliWarning",
    "curvature",
    "deblur",
    "denoise",
    "dual_fas",
    "imread",
    "imwrite",
    "inpaint",
    "primal_mg",
    "roe",
]

if TYPE_CHECKING:
    from tvcli.batch.api import imread, imwrite
    from tvcli.restore.methods.curvature import curvature
    from tvcli.restore.methods.deblur import deblur
    from tvcli.restore.methods.denoise import denoise
    from tvcli.restore.methods.dual_fas import dual_fas
    from tvcli.restore.methods.inpaint import inpaint
    from tvcli.restore.methods.primal_mg import primal_mg
    from tvcli.restore.methods.roe import roe
    from tvcli.restore.progress import Progress
    from tvcli.restore.result import Result, Solve
else:
    # Loaded on first use, so that `tvcli --help` does not wait for NumPy.

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'tvcli' has no attribute {name!r}")
        if name in ("imread", "imwrite"):
            return getattr(import_module("tvcli.batch.api"), name)
        classes = {"Progress": "progress", "Result": "result", "Solve": "result"}
        module = classes.get(name, f"methods.{name}")
        return getattr(import_module(f"tvcli.restore.{module}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
