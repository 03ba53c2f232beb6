"""Muon (Jordan et al. 2024) for the convolutions, and Adam for the rest.

torch's own Muon takes neither convolutions nor float32, and bfloat16 is slow on most CPUs.
"""

import torch
from torch import Tensor, nn

_MOMENTUM = 0.92
_DECAY = 0.03  # of the weights, per unit of the rate
_ADAM_RATE = 0.25  # of the rate
_NEWTON_SCHULZ = 3.4445, -4.7750, 2.0315  # the quintic that takes singular values to about 1 fastest


class Optimiser:
    """With `relative`, each filter moves in proportion to its size, as it would before a batch normalisation."""

    def __init__(self, network: nn.Module, relative: bool = False) -> None:
        weights = list(network.parameters())
        self._kernels = [each for each in weights if each.ndim >= 4 and len(each) > 4]
        self._momenta = [torch.zeros_like(each) for each in self._kernels]
        self._sizes = [each.detach().flatten(1).norm(dim=1, keepdim=True) ** int(relative) for each in self._kernels]
        self._adam = torch.optim.Adam([each for each in weights if each.ndim < 4 or len(each) <= 4], betas=(0.9, 0.98))

    @torch.no_grad()
    def step(self, rate: float) -> None:
        for weights, momentum, sizes in zip(self._kernels, self._momenta, self._sizes, strict=True):
            assert weights.grad is not None
            momentum.lerp_(weights.grad, 1 - _MOMENTUM)
            update = sizes * _orthogonalised(weights.grad.lerp(momentum, _MOMENTUM).flatten(1))
            weights.mul_(1 - rate * _DECAY).sub_(update.view(weights.shape), alpha=rate)
        self._adam.param_groups[0]["lr"] = rate * _ADAM_RATE
        self._adam.step()


def _orthogonalised(matrix: Tensor) -> Tensor:
    linear, cubic, quintic = _NEWTON_SCHULZ
    matrix = matrix / (matrix.norm() + 1e-9)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = linear * matrix + (cubic * gram + quintic * gram @ gram) @ matrix
    return matrix
