"""The block network: a small 3-D U-Net whose finest level looks at one frame at a time, since slices may be thick."""

from __future__ import annotations

import torch
from torch import Tensor, nn
from torch.nn import functional

from napari_contourtrack.networks import block

_WIDTHS = 16, 32, 48, 80  # at half the resolution within frames, and at a half, a quarter and an eighth in all axes
_FLAT = {"kernel_size": (1, 3, 3), "padding": (0, 1, 1)}


def _convolution(before: int, after: int, gain: float = 1.0, **shape: object) -> nn.Conv3d:
    """There is no normalisation, which costs a fifth of the time on a CPU, so the first weights must keep the scale."""
    layer = nn.Conv3d(before, after, **({"kernel_size": 3, "padding": 1} | shape))  # type: ignore[arg-type]
    nn.init.kaiming_normal_(layer.weight, nonlinearity="relu")
    assert layer.bias is not None
    nn.init.zeros_(layer.bias)
    with torch.no_grad():
        layer.weight *= gain
    return layer


class _Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = _convolution(width, width), _convolution(width, width, gain=0.3)

    def forward(self, features: Tensor) -> Tensor:
        return self.second(self.first(features).relu_()).add_(features).relu_()


class BlockNet(nn.Module):
    """From (batch, channels, frames, rows, columns), each a multiple of 8, to the log-odds of each sample."""

    channels = block.CHANNELS

    def __init__(self) -> None:
        super().__init__()
        flat, fine, middle, coarse = _WIDTHS
        self.stem = _convolution(self.channels, flat, kernel_size=(1, 4, 4), stride=(1, 2, 2), padding=(0, 1, 1))
        self.to_fine = _convolution(flat, fine, kernel_size=(2, 3, 3), stride=(2, 1, 1), padding=(0, 1, 1))
        self.shortcut = _convolution(self.channels, fine, gain=0.1, kernel_size=2, stride=2, padding=0)
        self.fine = _convolution(fine, fine)
        self.to_middle, self.middle = _convolution(fine, middle, stride=2), _Residual(middle)
        self.to_coarse, self.coarse = _convolution(middle, coarse, stride=2), _Residual(coarse)
        self.context, self.informed = nn.Linear(coarse, coarse), _Residual(coarse)
        self.from_coarse = nn.ConvTranspose3d(coarse, middle, 2, 2)
        self.middle_again = _Residual(middle)
        self.from_middle = nn.ConvTranspose3d(middle, fine, 2, 2)
        self.fine_again = _convolution(fine, fine)
        self.from_fine = nn.ConvTranspose3d(fine, flat, (2, 1, 1), (2, 1, 1))
        self.flat_again = _convolution(flat, flat, **_FLAT)  # type: ignore[arg-type]
        self.terms = _convolution(flat, 4 * (1 + block.GATED), gain=0.1, **_FLAT)  # type: ignore[arg-type]

    def forward(self, inputs: Tensor) -> Tensor:
        flat = self.stem(inputs).relu_()
        fine = self.fine(self.to_fine(flat).add_(self.shortcut(inputs)).relu_()).relu_()
        middle = self.middle(self.to_middle(fine).relu_())
        coarse = self.coarse(self.to_coarse(middle).relu_())
        coarse = self.informed(coarse + self.context(coarse.mean((2, 3, 4)))[:, :, None, None, None])
        middle = self.middle_again(self.from_coarse(coarse).add_(middle))
        fine = self.fine_again(self.from_middle(middle).add_(fine)).relu_()
        flat = self.flat_again(self.from_fine(fine).add_(flat)).relu_()

        # Each sample's log-odds are a constant, and a weight for each of a few inputs, which bring the finest detail.
        batch, _, frames, rows, columns = inputs.shape
        terms = functional.pixel_shuffle(self.terms(flat).transpose(1, 2).flatten(0, 1), 2)
        terms = terms.reshape(batch, frames, 1 + block.GATED, rows, columns).transpose(1, 2)
        return 2 * (terms[:, 0] + (terms[:, 1:] * inputs[:, : block.GATED]).sum(1))
