"""Fill the pixels of a plane that are not known."""

from tvcli.solvers.inpainting.solver import Inpainting

__all__ = ["Inpainting"]
