"""The network that finds all cells of a frame."""

from torch import Tensor, nn
from torch.nn import functional

from napari_contourtrack.networks.training.architecture import Foldable, Residual, convolution, doubled

_WIDTHS = 32, 48, 64  # at a half, a quarter and an eighth of the resolution
_ANSWERS = 3


class CellNet(Foldable):
    """From (batch, channels, rows, columns) to the log-odds of each answer, and the features that these come from.

    The features are at half the resolution. Outlined cells teach tracking to correct the answers from them.
    """

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.channels, (fine, middle, coarse) = channels, _WIDTHS
        self.stem, self.fine = convolution(channels, fine, 4, 2), convolution(fine, fine)
        self.to_middle, self.middle = convolution(fine, middle, stride=2), convolution(middle, middle)
        self.to_coarse, self.coarse = convolution(middle, coarse, stride=2), Residual(coarse)
        self.from_coarse, self.middle_again = convolution(coarse, middle, 1), convolution(middle, middle)
        self.from_middle, self.fine_again = convolution(middle, fine, 1), convolution(fine, fine)
        self.samples = nn.Conv2d(fine, 4 * _ANSWERS, 3, padding=1)

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor]:
        fine = self.fine(self.stem(inputs).relu_()).relu_()
        middle = self.middle(self.to_middle(fine).relu_()).relu_()
        coarse = self.coarse(self.to_coarse(middle).relu_())
        middle = self.middle_again(middle + doubled(self.from_coarse(coarse))).relu_()
        fine = self.fine_again(fine + doubled(self.from_middle(middle))).relu_()
        return functional.pixel_shuffle(self.samples(fine), 2), fine
