"""The former home of `tvcli.solvers.precision`."""

from tvcli.solvers.precision import normal_weight, rounding_floor, starting_type

__all__ = ["normal_weight", "rounding_floor", "starting_type"]
