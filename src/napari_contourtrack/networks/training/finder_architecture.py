"""The finder: a small U-Net that answers the same for an object wherever it lies, in a picture of any size."""

from __future__ import annotations

from torch import Tensor, nn
from torch.nn import functional

from napari_contourtrack.networks import finder
from napari_contourtrack.networks.training.architecture import Foldable

_RARE = -2.5  # the log-odds that it starts with


class FinderNet(Foldable):
    """From (batch, channels, rows, columns) to the log-odds of each object, as (batch, outputs, rows, columns)."""

    channels = finder.CHANNELS

    def __init__(self) -> None:
        super().__init__()
        for name, (before, after, size, stride) in finder.LAYERS.items():
            layer = nn.Conv2d(before, after, size, stride, (size - 1) // 2, bias=name == "samples")
            self.add_module(name, layer if name == "samples" else nn.Sequential(layer, nn.BatchNorm2d(after)))
        nn.init.constant_(self.get_parameter("samples.bias"), _RARE)

    def forward(self, inputs: Tensor) -> Tensor:
        def layer(name: str, features: Tensor) -> Tensor:
            return self.get_submodule(name)(features)

        def doubled(features: Tensor) -> Tensor:
            return functional.interpolate(features, scale_factor=2.0)

        fine = layer("fine", layer("stem", inputs).relu_()).relu_()
        middle = layer("middle", layer("to_middle", fine).relu_()).relu_()
        coarse = layer("to_coarse", middle).relu_()
        coarse = (coarse + layer("coarse_again", layer("coarse", coarse).relu_())).relu_()
        middle = layer("middle_again", middle + doubled(layer("from_coarse", coarse))).relu_()
        fine = layer("fine_again", fine + doubled(layer("from_middle", middle))).relu_()
        return functional.pixel_shuffle(layer("samples", fine), 2)
