"""How noisy a channel is, and how much smoothing that calls for."""

from tvcli.noise.estimate import estimate
from tvcli.noise.model import Noise
from tvcli.noise.mosaic import is_mosaic
from tvcli.noise.sample import Sample

__all__ = ["Noise", "Sample", "estimate", "is_mosaic"]
