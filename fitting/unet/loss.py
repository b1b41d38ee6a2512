"""What the fit minimises: squared errors, of the picture and of its level of noise."""

import torch
from torch import Tensor
from torch.nn import functional

from fitting.unet.examples import CELL
from tvcli.solvers.unet import network
from tvcli.solvers.unet.refine import REMOVED, SPIKES, corrections

LEVEL_WEIGHT = 0.04
"""The weight of the level of noise in the loss, beside that of the picture."""
COARSE_WEIGHT = 0.5
"""The error of 4×4 means counts again with this weight, since it shows as mottle or lost light."""
FLOOR = 0.01
"""A variance below this share of the hinted one does not matter."""
MOST_PULL = 0.4
"""No crop pulls on the weights harder than this share of the median crop's pull."""
HARM_WEIGHT = 1.5
"""A crop that ends worse than it began counts up to this many times more."""


def losses(
    output: Tensor, both: Tensor, variances: Tensor, channels: Tensor, floor: Tensor
) -> tuple[Tensor, Tensor]:
    """The batch's loss, and for each crop the logarithm of its squared error over its input's."""
    output, (planes, targets) = output.float(), both.float().split(network.INPUTS, dim=1)
    present = (torch.arange(3, device=both.device) < channels[:, None])[..., None, None]
    scale = planes[:, :1].exp() * present

    def log_error(estimates: list[Tensor]) -> Tensor:
        errors = (torch.stack(estimates, dim=1) - targets) * scale
        coarse = functional.avg_pool2d(errors, 4).square().mean((2, 3))
        squares = errors.square().mean((2, 3)) + COARSE_WEIGHT * coarse
        return (squares.sum(1) / channels + floor + FLOOR).log()

    def level_error(cells: int) -> Tensor:
        """The miss in the logarithm counts as its square while it is small, and then as itself."""
        seen = functional.avg_pool2d(output[:, -2:].clamp(max=10).exp(), CELL * cells)
        miss = ((seen + FLOOR) / (functional.avg_pool2d(variances, cells) + FLOOR)).log()
        each = (miss.square() + 0.3**2).sqrt().mean((2, 3)) - 0.3
        return (each * present[:, :2, 0, 0]).sum(1) / channels.clamp(max=2)

    unchanged = [planes[:, a] + planes[:, b] for a, b in zip(REMOVED, SPIKES, strict=True)]
    harm = log_error(corrections(planes.unbind(1), output.unbind(1))) - log_error(unchanged)
    level = level_error(2) + level_error(variances.shape[-1])
    return (harm + LEVEL_WEIGHT * level).mean(), harm.detach()


def balanced(gradient: Tensor, inputs: Tensor, harm: Tensor) -> Tensor:
    """Even out the crops' gradients, of which a few are a hundred times the rest.

    A crop's pull is judged by the gradient that one linear layer from the inputs would get.
    """
    pulls = (gradient.flatten(2) @ inputs.flatten(2).mT).float().norm(dim=(1, 2))
    factors = (MOST_PULL * pulls.sort().values[len(pulls) // 2] / (pulls + 1e-12)).clamp(max=1)
    factors *= 1 + HARM_WEIGHT * torch.tanh(harm.relu() / 0.15)
    return gradient * factors[:, None, None, None].to(gradient.dtype)
