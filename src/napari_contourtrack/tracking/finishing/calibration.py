"""From a detection's evidence to confidence, an interval for the area, and the uncertainty image.

Each is a small logistic model. `python -m benchmarks.calibrate` fits the weights on the benchmark cases.
"""

import math
from collections.abc import Mapping

import cv2
import numpy as np
from scipy.special import expit, logit

from napari_contourtrack.imaging.field import Field, Grid
from napari_contourtrack.imaging.kernel import kernel
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.methods.protocol import CERTAIN
from napari_contourtrack.model.presets import traits_of
from napari_contourtrack.tracking.finishing import weights
from napari_contourtrack.tracking.finishing.evidence import Evidence

PIXEL_SIGNS = "base", "firmness", "closeness", "inside", "sureness", "sureness inside", "looks agree"
_PIXEL_WEIGHTS = np.array([weights.PIXELS.get(name, 0) for name in PIXEL_SIGNS], np.float32)
_VOLUME_PIXEL_WEIGHTS = np.array([weights.VOLUME_PIXELS.get(name, 0) for name in PIXEL_SIGNS], np.float32)
_SAMPLES = 80  # across the object, in the uncertainty image
_REAPPEARING = 0.85  # the chance that an object which was not found is there all the same falls by this with each frame
_ENDED, _LEFT = 1.0, 0.6  # how sure its absence gets, if it has ended or is marked absent, and if it has only left


def confidence(evidence: Evidence, method: str, preset: str | None, line: tuple[float, float] | None = None) -> float:
    """The likely IoU with the truth, of one detection. `line` is an offset and a slope in place of the method's."""
    offset, slope = line or weights.METHODS.get(method, (0.0, 1.0))
    score = offset + slope * weighed_sum(evidence.signs, weights.CONFIDENCE[model_for(evidence, preset)])
    return min(max(float(expit(score)) * (1 - evidence.unseen / 2), 0.01), 0.99)


def model_for(evidence: Evidence, preset: str | None) -> str:
    """One model serves all kinds of data, with or without the network's signs. Only videos fail in other ways.

    SAM 2 has signs and failings of its own.
    """
    if "SAM's doubt" in evidence.signs:
        return "sam video" if traits_of(preset).filmed else "sam"
    return "video" if traits_of(preset).filmed else "network" if "network's doubt" in evidence.signs else "plain"


def absence_confidence(missing: int, explained: bool) -> float:
    """That an object is truly not there, `missing` frames after it was last found.

    One that has left the frame may come back anywhere, and is looked for only where it left.
    """
    return (_ENDED if explained else _LEFT) * (1 - _REAPPEARING**missing)


def fused_confidence(confidences: list[float], disagreement: float) -> float:
    """Of two detections together, whose masks differ by `disagreement`, which is one minus their IoU."""
    return float(np.clip(expit(weighed_sum(fused_signs(confidences, disagreement), weights.FUSED)), 0.01, 0.99))


def fused_signs(confidences: list[float], disagreement: float) -> dict[str, float]:
    # One minus IoU is a distance, so the two errors add up to the disagreement at least.
    errors = 1 - np.array(confidences)
    errors = np.minimum(errors * max(disagreement / errors.sum(), 1), 0.99)
    return {
        "better": logit(errors.min()),
        "worse": logit(errors.max()),
        "apart": math.log(disagreement + 0.02),
    }


def area_interval(area: float, confidence: float) -> tuple[float, float]:
    """Holds the true area nine times in ten."""
    below, above = (reach * area_doubt(confidence) for reach in weights.AREA)
    return area * math.exp(-below), area * math.exp(above)


def area_doubt(confidence: float) -> float:
    """The scale of the error in log area: an IoU of q allows it to be off by -log q, and little more.

    An outline that is all but surely wrong says that it is in the wrong place, not that the object is huge.
    """
    return -math.log(max(confidence, 0.2))


def uncertainty(log_odds: Field, evidence: Evidence, confidence: float) -> Field:
    """The probability that each sample is on the wrong side of the outline, as uint8."""
    grid, signs = pixel_signs(log_odds, evidence.looks, confidence)
    in_order = _VOLUME_PIXEL_WEIGHTS if evidence.revised else _PIXEL_WEIGHTS
    wrong = np.rint(255 / (1 + np.exp(-np.einsum("k,kij", in_order, signs)))).astype(np.uint8)
    box = Window.of_mask(wrong)
    return Field(grid, wrong).cropped(Window(0, 0, 1, 1) if box.empty else box.grown(1))


def pixel_signs(log_odds: Field, looks: Field | None, confidence: float) -> tuple[Grid, np.ndarray]:
    """A plane for each of `PIXEL_SIGNS`."""
    size = math.sqrt(np.count_nonzero(log_odds.values > 0) or 1)
    grid = Grid.over(log_odds.grid.window, max(size / _SAMPLES, 1))
    values, signs = log_odds.on(grid, -CERTAIN), np.empty((len(PIXEL_SIGNS), *grid.shape), np.float32)
    by_looks = cv2.blur(looks.on(grid), (3, 3)) if looks else np.zeros_like(values)
    _fill_signs(values, signed_distance(values > 0), size / grid.step, by_looks, logit(confidence), signs)
    np.log(signs[1:3], out=signs[1:3])  # of firmness and closeness: numpy takes many logs at once
    return grid, signs


@kernel
def _fill_signs(
    log_odds: np.ndarray, distance: np.ndarray, size: float, by_looks: np.ndarray, sureness: float, signs: np.ndarray
) -> None:
    base, firmness, closeness, inside, sure, sure_inside, looks_agree = signs
    base[:], sure[:] = 1, sureness
    for i in range(log_odds.shape[0]):
        for j in range(log_odds.shape[1]):
            firmness[i, j] = min(abs(log_odds[i, j]), CERTAIN) + 0.5
            closeness[i, j] = abs(distance[i, j]) / size + 0.02
            inside[i, j] = log_odds[i, j] > 0
            sure_inside[i, j] = sureness * inside[i, j]
            looks_agree[i, j] = by_looks[i, j] * (2 * inside[i, j] - 1)


def weighed_sum(signs: Mapping[str, float], by_name: Mapping[str, float]) -> float:
    return sum((by_name.get(name, 0) * sign for name, sign in signs.items()), start=by_name["base"])
