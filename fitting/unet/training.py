"""Fit the network with PyTorch, on a GPU if there is one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn import functional

from fitting.simulator import SIZE
from fitting.unet.examples import CELL
from fitting.unet.loss import balanced, losses
from fitting.unet.optimiser import Muon
from tvcli.solvers.unet import network
from tvcli.solvers.unet.refine import KNEE

BATCH, CROP = 48, 128
RATE, WARM_UP = 2e-3, 200
JITTER = 0.015
"""Noise on the hints keeps the network from knowing a picture by them."""

Weights = dict[str, Tensor]


@dataclass(frozen=True)
class TorchLayers:
    """`network.Layers` for a batch of pictures."""

    weights: Weights
    hints: Tensor

    def down(self, name: str, values: Tensor) -> Tensor:
        weights = self.weights[name]
        if name == "down 0":  # A GPU is far quicker with a multiple of eight channels.
            padding = 0, 0, 0, 0, 0, -network.INPUTS % 8
            values, weights = functional.pad(values, padding), functional.pad(weights, padding)
        return functional.conv2d(values, weights, stride=2)

    def up(self, name: str, values: Tensor, onto: Tensor | None) -> Tensor:
        larger = functional.conv_transpose2d(values, self.weights[name], stride=2)
        return larger if onto is None else onto + larger

    def block(self, name: str, values: Tensor) -> Tensor:
        affine = network.affine(self.weights, name, self.hints)[..., None, None]

        def convolve(which: int, inputs: Tensor) -> Tensor:
            weights = self.weights[f"{name} {('first', 'second')[which]}"]
            gain, bias = affine[:, which].unbind(1)
            return functional.conv2d(inputs, weights, padding=1) * (1 + gain) + bias

        return values + convolve(1, convolve(0, values).relu())


def train(examples: NDArray[Any], steps: int) -> Weights:
    """The rate rises for the first steps, and then falls along a line."""
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    torch.manual_seed(0)
    weights = {name: _start(name, shape) for name, shape in network.shapes().items()}
    weights = {name: array.to(device).requires_grad_() for name, array in weights.items()}
    data = {
        name: torch.from_numpy(examples[name]).to(device) for name in examples.dtype.names or ()
    }
    rate, mean_loss = torch.zeros((), device=device), torch.zeros((), device=device)
    filters = [array for array in weights.values() if array.shape[2:] == (3, 3)]
    others = [array for array in weights.values() if array.shape[2:] != (3, 3)]
    on_gpu = device.type == "cuda"
    muon = Muon(filters, rate)
    adam = torch.optim.AdamW(
        others, rate, (0.9, 0.99), weight_decay=0.02, fused=True, capturable=on_gpu
    )
    output_of = torch.compile(_output, disable=not on_gpu)
    loss_of = torch.compile(losses, disable=not on_gpu)

    def step() -> None:
        adam.zero_grad()
        muon.zero_grad()
        both, hints, variances, channels, floor = _batch(data)
        output, inputs = output_of(weights, both, hints)
        detached = output.detach().requires_grad_()
        loss, harm = loss_of(detached, both, variances, channels, floor)
        loss.backward()
        output.backward(balanced(detached.grad, inputs, harm))
        torch.nn.utils.clip_grad_norm_(weights.values(), 1.0)
        adam.step()
        muon.step()
        mean_loss.lerp_(loss.detach(), 0.002)

    run = _recorded(step) if on_gpu else step
    for done in range(steps):
        rate.fill_(RATE * min((done + 1) / WARM_UP, 1) * (1 - done / steps))
        run()
        if (done + 1) % max(1, steps // 20) == 0:
            print(f"Step {done + 1} of {steps}: loss {mean_loss.item():.4f}", flush=True)
    return {name: array.detach().cpu() for name, array in weights.items()}


def save(weights: Weights, path: Path) -> None:
    """Write the file that `layers.load` reads."""
    stored: dict[str, Any] = {}
    for name, tensor in weights.items():
        array = tensor.contiguous().numpy()
        scale = np.abs(array).max(axis=tuple(range(1, array.ndim)), keepdims=True) / 127
        # The few weights outside the blocks matter most, and are kept more exactly.
        is_filter = array.shape[2:] == (3, 3)
        stored[name] = (
            np.rint(array / scale).astype(np.int8)
            if is_filter
            else (array / scale).astype(np.float16)
        )
        stored[f"{name} scale"] = scale
    np.savez_compressed(path, **stored)


def _start(name: str, shape: tuple[int, ...]) -> Tensor:
    gain = 0.05 if name == "up 0" or name.endswith(("affine", "second")) else 1
    array = gain * torch.randn(shape) / math.sqrt(math.prod(shape[1:]))
    return array.to(memory_format=torch.channels_last) if array.ndim == 4 else array


def _batch(data: dict[str, Tensor]) -> tuple[Tensor, ...]:
    """Random crops, flipped at random. They keep to the grid of a JPEG's blocks."""
    device = data["planes"].device
    chosen = torch.randint(len(data["planes"]), (BATCH,), device=device)
    corners = torch.randint((SIZE - CROP) // CELL + 1, (2, BATCH, 1), device=device)
    flipped = torch.rand((2, BATCH, 1), device=device) < 0.5

    def crops(name: str, pixels_in_a_cell: int) -> Tensor:
        steps = torch.arange(CROP // CELL * pixels_in_a_cell, device=device)
        rows, columns = corners * pixels_in_a_cell + torch.where(flipped, steps.flip(0), steps)
        cut = data[name][chosen[:, None, None], rows[:, :, None], columns[:, None]]
        return cut.permute(0, 3, 1, 2)

    hints, *others = (data[name][chosen] for name in ("hints", "channels", "floor"))
    hints = hints + JITTER * torch.randn_like(hints)
    return crops("planes", CELL), hints, crops("variances", 1), *others


def compressed(planes: Tensor) -> Tensor:
    """Keep edges and stars of any height within a range that can be fitted."""
    return planes / (1 + planes.abs() / KNEE).sqrt()


def _output(weights: Weights, both: Tensor, hints: Tensor) -> tuple[Tensor, Tensor]:
    """The network's output, and its input with constant planes added."""
    inputs = compressed(both[:, : network.INPUTS].float())
    with torch.autocast(both.device.type, torch.bfloat16):
        output = network.forward(TorchLayers(weights, hints), inputs)
    return output, functional.pad(inputs, (0, 0, 0, 0, 0, 5), value=0.4).bfloat16()


def _recorded(step: Callable[[], None]) -> Callable[[], None]:
    """Record a step's work for the GPU once, since the network is too small to keep it busy."""
    torch.backends.cudnn.benchmark = True
    with torch.cuda.stream(torch.cuda.Stream()):
        for _ in range(3):
            step()
    torch.cuda.synchronize()
    graph = torch.cuda.CUDAGraph()
    with torch.cuda.graph(graph):
        step()
    replay: Callable[[], None] = graph.replay
    return replay
