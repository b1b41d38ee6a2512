"""Muon, which fits convolutions in fewer steps than Adam.

Jordan and others, "Muon: an optimizer for hidden layers in neural networks", with the scaling of
Liu and others, "Muon is scalable for LLM training".
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

MOMENTUM, DECAY = 0.95, 0.05
POLYNOMIAL = 3.4445, -4.775, 2.0315
"""Five rounds of this odd polynomial take a matrix's singular values to about 1."""


class Muon:
    """Steps along the momentum, made orthogonal. Filters of one shape are handled together."""

    def __init__(self, filters: Sequence[Tensor], rate: Tensor) -> None:
        shapes = dict.fromkeys(each.shape for each in filters)
        self._groups = [[each for each in filters if each.shape == shape] for shape in shapes]
        self._momenta = [torch.zeros_like(torch.stack(group).flatten(2)) for group in self._groups]
        self._rate = rate

    def zero_grad(self) -> None:
        for group in self._groups:
            for each in group:
                each.grad = None

    def step(self) -> None:
        for group, momentum in zip(self._groups, self._momenta, strict=True):
            gradient = torch.stack([each.grad for each in group]).flatten(2)
            momentum.lerp_(gradient, 1 - MOMENTUM)
            direction = _orthogonal(gradient.lerp(momentum, MOMENTUM)).float()
            direction *= 0.2 * math.sqrt(direction.shape[2])
            changes = self._rate * (direction + DECAY * torch.stack(group).detach().flatten(2))
            for each, change in zip(group, changes, strict=True):
                each.detach().sub_(change.view(each.shape))


def _orthogonal(matrices: Tensor) -> Tensor:
    a, b, c = POLYNOMIAL
    x = (matrices / (matrices.norm(dim=(1, 2), keepdim=True) + 1e-12)).bfloat16()
    for _ in range(5):
        square = x @ x.mT
        x = torch.baddbmm(x, torch.baddbmm(square, square, square, beta=b, alpha=c), x, beta=a)
    return x
