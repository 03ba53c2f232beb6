"""Whether a sample looks more like the object or like its surroundings, at about the same place in an example."""

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.cues.cue import Fixed
from napari_contourtrack.imaging.field import Field
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.motion.outlined import Examples
from napari_contourtrack.motion.prediction import Prediction

_VOTERS = 3  # on either side of a sample, along rows and along columns
_WIDTH = 0.07  # the difference in looks at which a vote begins to fade
_DISCOUNT = 0.83  # how much of a side's lead in numbers is taken away again
_FLOOR = 0.06  # the votes that each side has anyway
_KEY_STRIDE, _LAST_STRIDE = 4, 2  # samples between voters: the keyframe is the less well aligned


@dataclass(frozen=True)
class LastLikenessCue(Fixed):
    """The last frame votes, as the motion has carried it. `scale` weighs the three planes that are compared."""

    scale: tuple[float, float, float]
    floor: float = _FLOOR

    def score(self, memory: None, prediction: Prediction) -> tuple[None, np.ndarray]:
        scale, now = np.array(self.scale, np.float32), prediction.now
        voters = np.dstack([prediction.before * scale, np.sign(now.distance)])
        return None, likeness(now.looks * scale, voters, _LAST_STRIDE, self.floor)


class KeyLikenessCue(Fixed):
    """The keyframe votes, shifted and scaled to where the object is expected."""

    def __init__(self, examples: Examples, scale: tuple[float, float, float], stride: int = _KEY_STRIDE) -> None:
        key, self._scale, self._stride = examples.start, np.array(scale, np.float32), stride
        self._voters = Field(key.place.relative(key.grid), key.marked().values * np.array([*scale, 1], np.float32))

    def score(self, memory: None, prediction: Prediction) -> tuple[None, np.ndarray]:
        voters = self._voters.on(prediction.place.relative(prediction.now.grid), 0)
        return None, likeness(prediction.now.looks * self._scale, voters, self._stride)


def likeness(looks: np.ndarray, example: np.ndarray, stride: int, floor: float = _FLOOR) -> np.ndarray:
    """The log-odds that each sample is inside, by the votes of the example's samples around it.

    Args:
        looks: float32 (rows, columns, 3).
        example: (rows, columns, 4), aligned with `looks`: its own looks, then 1 inside, -1 outside and 0 if unknown.
        stride: The distance between voters, in samples.
        floor: Lower lets a few similar voters decide.
    """
    margin = _VOTERS * stride
    planes = np.ascontiguousarray(np.moveaxis(looks, 2, 0), np.float32)
    voters = np.zeros((4, looks.shape[0] + 2 * margin, looks.shape[1] + 2 * margin), np.float32)
    voters[:, margin:-margin, margin:-margin] = np.moveaxis(example, 2, 0)
    total, balance = np.full(looks.shape[:2], 2 * floor, np.float32), np.zeros(looks.shape[:2], np.float32)
    _vote(planes, voters, stride, np.float32(1 / (8 * _WIDTH**2)), total, balance)
    # Where most voters are of one side it wins without being more alike, which would hold the example's shape fixed.
    comb = (np.arange(2 * margin + 1) % stride == 0) / (2 * _VOTERS + 1)
    majority = cv2.sepFilter2D(voters[3], -1, comb, comb)[margin:-margin, margin:-margin] * np.float32(_DISCOUNT)
    return np.log((total + balance) * (1 - majority) / ((total - balance) * (1 + majority)))


@kernel
def _vote(
    looks: np.ndarray, voters: np.ndarray, stride: int, scale: np.float32, total: np.ndarray, balance: np.ndarray
) -> None:
    _, rows, columns = looks.shape
    one = np.float32(1)
    for i in range(rows):
        a, b, c, totals, balances = looks[0, i], looks[1, i], looks[2, i], total[i], balance[i]
        for k in range(i, i + 2 * _VOTERS * stride + 1, stride):
            for m in range(0, 2 * _VOTERS * stride + 1, stride):
                p, q, r, side = voters[0, k, m:], voters[1, k, m:], voters[2, k, m:], voters[3, k, m:]
                for j in range(columns):
                    x, y, z = a[j] - p[j], b[j] - q[j], c[j] - r[j]
                    weight = one / (one + (x * x + y * y + z * z) * scale)  # its fourth power is nearly Gaussian
                    weight *= weight
                    weight *= weight * side[j]
                    totals[j] += abs(weight)
                    balances[j] += weight
