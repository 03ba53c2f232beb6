"""The one shape of network that all tasks use: a small U-Net that also scores its own answer."""

from __future__ import annotations

import copy
from typing import Self

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional
from torch.nn.utils import fuse_conv_bn_eval

_WIDTHS = 32, 48, 80  # at a half, a quarter and an eighth of the crop's resolution; whole resolution costs too much


def convolution(before: int, after: int, size: int = 3, stride: int = 1) -> nn.Module:
    return nn.Sequential(nn.Conv2d(before, after, size, stride, (size - 1) // 2, bias=False), nn.BatchNorm2d(after))


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = convolution(width, width), convolution(width, width)

    def forward(self, features: Tensor) -> Tensor:
        return (features + self.second(self.first(features).relu_())).relu_()


class Foldable(nn.Module):
    channels: int

    def folded(self) -> Self:
        """A copy with each batch normalisation worked into its convolution. This is the form that is shipped."""
        folded = copy.deepcopy(self).eval()
        for parent in list(folded.modules()):
            for name, part in parent.named_children():
                if isinstance(part, nn.Sequential) and isinstance(part[-1], nn.BatchNorm2d):
                    setattr(parent, name, fuse_conv_bn_eval(*part))
        return folded

    def weights(self) -> dict[str, np.ndarray]:
        return {name: values.detach().contiguous().numpy().copy() for name, values in self.named_parameters()}


class UNet(Foldable):
    """From (batch, channels, side, side) to the log-odds of each sample, and two logits for the crop as a whole.

    These are the IoU that the answer is expected to reach, and that the object is there at all.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.channels, (fine, middle, coarse) = channels, _WIDTHS
        self.stem, self.fine = convolution(channels, fine, 4, 2), convolution(fine, fine)
        self.to_middle, self.middle = convolution(fine, middle, stride=2), Residual(middle)
        self.to_coarse, self.coarse = convolution(middle, coarse, stride=2), Residual(coarse)
        self.context, self.informed = nn.Conv2d(coarse, coarse, 1), Residual(coarse)
        self.from_coarse, self.middle_again = convolution(coarse, middle, 1), convolution(middle, middle)
        self.from_middle, self.fine_again = convolution(middle, fine, 1), convolution(fine, fine)
        self.samples = nn.Conv2d(fine, 4, 3, padding=1)
        self.scores = nn.Sequential(nn.Linear(coarse + middle + fine + 2, 64), nn.ReLU(), nn.Linear(64, 2))

    def with_channels(self, channels: int, shared: int) -> UNet:
        """A network for another task that starts from this one's weights. The first `shared` channels mean the same."""
        other, weights = UNet(channels), self.state_dict()
        stem = other.state_dict()["stem.0.weight"]
        stem[:, :shared] = weights["stem.0.weight"][:, :shared]
        other.load_state_dict(weights | {"stem.0.weight": stem})
        return other

    def forward(self, inputs: Tensor, episodes: object = None) -> tuple[Tensor, Tensor]:
        fine = self.fine(self.stem(inputs).relu_()).relu_()
        middle = self.middle(self.to_middle(fine).relu_())
        coarse = self.coarse(self.to_coarse(middle).relu_())
        coarse = self.informed(coarse + self.context(coarse.mean((2, 3), keepdim=True)))
        middle = self.middle_again(middle + doubled(self.from_coarse(coarse))).relu_()
        fine = self.fine_again(fine + doubled(self.from_middle(middle))).relu_()
        log_odds = functional.pixel_shuffle(self.samples(fine), 2)[:, 0]

        inside = log_odds.detach().sigmoid()
        area = inside.mean((1, 2)) + 1e-3
        doubt = (inside * (1 - inside)).mean((1, 2)) / area + 1e-3
        pooled = [level.mean((2, 3)) for level in (coarse, middle, fine)]
        return log_odds, self.scores(torch.cat([*pooled, torch.stack([area.log() + 2, doubt.log() + 2], 1)], 1))


def doubled(features: Tensor) -> Tensor:
    return functional.interpolate(features, scale_factor=2.0)
