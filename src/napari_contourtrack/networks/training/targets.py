"""Objects of generated scenes, outlined as different people would."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from napari_contourtrack.levelset.distance import signed_distance
from napari_contourtrack.model.learnt import ANY_OBJECT
from napari_contourtrack.networks.scenes import Kinds, random_scene
from napari_contourtrack.networks.scenes.canvas import blurred_frames, length_of
from napari_contourtrack.networks.scenes.chance import log_uniform

LEAST_AREA = 30  # pixels: anything smaller is not drawn as a keyframe

_VISIBLE = (1.1, 1.6), (0.1, 1.0)  # ratios of the slope on the outline to that beside it, and the chance at each
_PER_SCENE = 9  # making a scene costs as much as learning from ten of its frames


@dataclass(frozen=True, eq=False)
class Target:
    """`image` is (frames, rows, columns, channels). `cover` is the share of each pixel that is the object's."""

    image: np.ndarray
    cover: np.ndarray
    slices: bool
    obj: int = ANY_OBJECT

    def frame(self, index: int) -> tuple[np.ndarray, np.ndarray]:
        return self.image[index], self.cover[index]

    @cached_property
    def areas(self) -> np.ndarray:
        return np.count_nonzero(self.cover > 0.5, axis=(1, 2))


def generated_targets(rng: np.random.Generator, kinds: Kinds) -> Iterator[Target]:
    while True:
        scene = random_scene(rng, kinds)
        image = np.ascontiguousarray(np.moveaxis(scene.image, 0, 3))
        odds = np.bincount(scene.labels.ravel()).astype(float)[1:] ** 0.9
        if not odds.any():
            continue
        for label in rng.choice(len(odds), _PER_SCENE, p=odds / odds.sum()) + 1:
            cover = _as_outlined(scene.labels == label, rng)
            target = Target(image ** np.float32(log_uniform(rng, 0.7, 1.4)), cover, scene.slices)
            if target.areas.max() >= LEAST_AREA and rng.random() < visibility(target):
                yield target


def visibility(target: Target) -> float:
    """How likely anyone is to outline it. What cannot be seen would only teach to leave the outline where it is."""
    frame = int(target.areas.argmax())
    image = cv2.GaussianBlur(target.image[frame].mean(axis=2), (0, 0), 1)
    slope, depth = length_of(*np.gradient(image)), signed_distance(target.cover[frame] > 0.5)
    rim, rest = np.abs(depth) < 1.5, (depth > -8) & (np.abs(depth) >= 1.5)
    return float(np.interp(slope[rim].mean() / slope[rest].mean(), *_VISIBLE)) if rim.any() else 0.0


def _as_outlined(masks: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """People smooth over inlets, and keep a little inside or outside the edge, each in their own way throughout."""
    if rng.random() < 0.2:
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (int(rng.choice([5, 7, 9])),) * 2)
        masks = np.stack([cv2.morphologyEx(mask.view(np.uint8), cv2.MORPH_CLOSE, disc) for mask in masks])
    if rng.random() < 0.6:
        return blurred_frames(masks.astype(np.float32), 0.6)
    return np.clip(0.5 + 2 * (blurred_frames(masks.astype(np.float32), 1.3) - rng.uniform(0.25, 0.65)), 0, 1)
