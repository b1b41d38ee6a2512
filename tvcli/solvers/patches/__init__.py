"""Filter 8×8 blocks in a transform, alone or in groups of similar ones."""

from tvcli.solvers.patches.shrinking import shrink_sliding
from tvcli.solvers.patches.transforms import block_variances

__all__ = ["block_variances", "shrink_sliding"]
