"""Generated scenes with known truth for the spline methods' claims. The tests use them too."""

from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.spatial import KDTree

import napari_contourtrack as ct
from napari_contourtrack import samples
from napari_contourtrack.imaging import raster
from napari_contourtrack.spline.polyline import resampled

SIDE = 160
_FINE = 3  # shapes are painted this much finer, and averaged


@dataclass(frozen=True)
class Scene:
    stack: np.ndarray
    truth: list[ct.Outline]
    training: list[ct.Outline] | None = None

    def track(self, method: str, first: ct.Outline | None = None, **options: object) -> list[ct.Outline | None]:
        options = {"training": self.training} | options
        result = ct.track(self.stack, {0: {1: first or self.truth[0]}}, method=method, **options)
        return [result.contours[frame].get(1) for frame in range(len(self.stack))]

    def errors(self, outlines: list[ct.Outline | None]) -> np.ndarray:
        """The mean squared contour distance on each frame."""
        return np.array([squared_distance(*pair) for pair in zip(outlines, self.truth, strict=True)])


def squared_distance(outline: ct.Outline | None, truth: ct.Outline) -> float:
    """From each curve to the nearest point of the other, averaged over both. No outline counts as the centre."""
    found = np.full((1, 2), SIDE / 2) if outline is None else _points(outline)
    pairs = ((found, _points(truth)), (_points(truth), found))
    return float(np.mean([np.square(KDTree(to).query(start)[0]).mean() for start, to in pairs]))


def clutter(seed: int = 0, frames: int = 24) -> Scene:
    """A rigid, striped object that drives and turns over a ground of sharp-edged patches of every brightness."""
    rng = np.random.default_rng(seed)
    ground = _patches(rng, 260)
    body = np.array([-24 - 14j, -8 - 14j, -2 - 23j, 14 - 23j, 20 - 10j, 27 - 6j, 27 + 15j, -24 + 15j])
    images, truth = [], []
    for frame in range(frames):
        turn = np.exp(0.35j * np.sin(frame / 5)) * (1 + 0.006 * frame)
        place = 45 + 2.8 * frame + 1j * (80 + 16 * np.sin(frame / 4))
        own = (_places() - place) / turn
        truth.append(_outline(body * turn + place))
        images.append(_paint(ground, 0.62 + 0.14 * np.tanh(3 * np.sin(own.real / 3.5 + own.imag / 9)), truth[-1]))
    return Scene(_photograph(images, rng), truth)


def swimmer(seed: int = 0, frames: int = 24) -> Scene:
    """An object whose lobes swell and shrink out of step, which no affine motion describes."""
    rng = np.random.default_rng(seed)
    ground, phase = _patches(rng, 25) * 0.6, rng.uniform(0, 2 * np.pi)
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    images, truth = [], []
    for frame in range(frames):
        lobes = 0.2 * np.cos(3 * angles + phase) * np.cos(frame / 4) + 0.13 * np.cos(4 * angles) * np.sin(frame / 3)
        place = 50 + 2.2 * frame + 1j * (80 + 8 * np.sin(frame / 5))
        truth.append(_outline(place + 27 * (1 + lobes) * np.exp(1j * angles)))
        own = _places() - place
        images.append(_paint(ground, 0.75 + 0.05 * np.sin(own.real / 3) * np.sin(own.imag / 4), truth[-1]))
    return Scene(_photograph(images, rng), truth)


def pedestrian(phase: float, stride: float = 0.45) -> ct.Outline:
    """Someone seen from the side, 100 pixels tall, with the hips at the origin."""
    places, swing = _places() - SIDE / 2 * (1 + 1j), stride * np.sin(phase)
    limbs = [(-42j, -41j, 8), (-26j, 0, 10)]  # each from, to, and half as thick as
    for side in (swing, -swing):
        knee = 23j * np.exp(1j * side)
        limbs += [(0, knee, 6.5), (knee, knee + 22j * np.exp(1j * (side + 0.3 * abs(side))), 5)]
        limbs += [(-27j, -27j + 28j * np.exp(1.2j * side), 4)]
    depths = []
    for start, end, radius in limbs:
        along = (places - start) * abs(end - start) / (end - start)
        depths.append(radius - np.abs(along - along.real.clip(0, abs(end - start))))
    return ct.Outline([max(raster.trace(np.max(depths, axis=0)), key=len) - SIDE / 2])


def walker(seed: int = 0, frames: int = 24) -> Scene:
    """A pedestrian in a light shirt and dark trousers crosses a cluttered street."""
    rng = np.random.default_rng(seed)
    ground, start = 0.3 + 0.4 * _patches(rng, 80), rng.uniform(0, np.pi)
    truth = [ct.Outline([pedestrian(start + 0.2 * frame).rings[0] + (80, 45 + 2.5 * frame)]) for frame in range(frames)]
    clothes = np.where(_places().imag < 80, 0.9, 0.1)
    return Scene(
        _photograph([_paint(ground, clothes, outline) for outline in truth], rng), truth, pedestrians(24, seed)
    )


def behind_foliage(seed: int = 0, frames: int = 14) -> Scene:
    """The pedestrian's chest passes behind leaves, which have no sharp edge."""
    scene, places = walker(seed, frames), _places()
    leaves = 1 / (1 + np.exp((np.abs(places - (58 + 2.5 * frames + 62j)) - 14) / 2))
    return replace(scene, stack=(scene.stack + leaves * (115.0 - scene.stack)).astype(np.uint8))


def pedestrians(count: int, seed: int = 0) -> list[ct.Outline]:
    """Training shapes: other people, with other strides, at any point of a step."""
    rng = np.random.default_rng(seed)
    return [pedestrian(rng.uniform(0, np.pi), rng.uniform(0.3, 0.6)) for _ in range(count)]


def hand(seed: int = 0, frames: int = 24) -> Scene:
    """A hand on a plain ground, whose fingers each spread and bend at a pace of their own."""
    rng = np.random.default_rng(seed)
    paces, fine = rng.uniform(0.18, 0.32, 5) * (1, -1, 1, -1, 1), _places(_FINE)
    fingers = [(-1.25, 48), (-0.55, 62), (-0.05, 68), (0.45, 63), (0.95, 52)]  # bearing and length
    images, truth = [], []
    for frame in range(frames):
        palm = 80 + 4 * np.sin(frame / 6) + 108j
        depth = 25 - np.abs(fine - palm)
        for (bearing, length), pace in zip(fingers, paces, strict=True):
            along = (fine - palm) * 1j * np.exp(-1j * (bearing + 0.07 * np.sin(pace * frame)))
            tip = length * (1 - 0.11 * (1 - np.cos(pace * frame)))
            depth = np.maximum(depth, 5.5 - np.abs(along - along.real.clip(0, tip)))
        truth.append(ct.Outline([(max(raster.trace(depth), key=len) - (_FINE - 1) / 2) / _FINE]))
        images.append(_paint(0.25, 0.75, truth[-1]))
    return Scene(_photograph(images, rng), truth)


def head(seed: int = 0, frames: int = 24) -> Scene:
    """An egg shape that nods and turns slowly on a plain ground: 12 control points are enough for it."""
    angles = np.linspace(0, 2 * np.pi, 120, endpoint=False)
    egg = 27 * np.cos(angles) * (1 - 0.12 * np.sin(angles)) + 36j * np.sin(angles)
    truth = [
        _outline(80 + 80j + 4 * np.sin(frame / 6) + egg * np.exp(0.3j * np.sin(frame / 7))) for frame in range(frames)
    ]
    return Scene(_photograph([_paint(0.25, 0.75, outline) for outline in truth], np.random.default_rng(seed)), truth)


def occluder(seed: int = 0) -> Scene:
    sample = samples.occluder(frames=36, size=SIDE, seed=seed)
    return Scene(np.asarray(sample.stack.data), [ct.Outline.from_mask(mask) for mask in sample.truth])


def roughened(outline: ct.Outline, seed: int = 0) -> ct.Outline:
    """Seven hasty clicks, most of them outside."""
    corners = resampled(outline.rings[0], 7, closed=True)
    centre = corners.mean(axis=0)
    return ct.Outline([centre + (corners - centre) * 1.2 + np.random.default_rng(seed).normal(0, 3, corners.shape)])


def _points(outline: ct.Outline) -> np.ndarray:
    rings = [ct.Outline([ring], closed=outline.closed) for ring in outline.rings]
    return np.concatenate([resampled(r.rings[0], int(4 * r.perimeter) + 2, outline.closed) for r in rings])


def _places(fine: int = 1) -> np.ndarray:
    """Every sample's place as column + row * 1j."""
    side = (np.arange(SIDE * fine) - (fine - 1) / 2) / fine
    return side + 1j * side[:, None]


def _outline(places: np.ndarray) -> ct.Outline:
    return ct.Outline([np.column_stack([places.imag, places.real])])


def _patches(rng: np.random.Generator, count: int) -> np.ndarray:
    ground = np.full((SIDE, SIDE), 0.4, np.float32)
    for _ in range(count):
        corners = cv2.boxPoints((rng.uniform(0, SIDE, 2), rng.uniform((4, 10), (12, 40)), rng.uniform(0, 180)))
        cv2.fillConvexPoly(ground, corners.astype(np.int32), rng.uniform(0.05, 0.95))
    return gaussian_filter(ground, 0.6)


def _paint(ground: np.ndarray | float, skin: np.ndarray | float, outline: ct.Outline) -> np.ndarray:
    fine = raster.fill([ring * _FINE + (_FINE - 1) / 2 for ring in outline.rings], (SIDE * _FINE,) * 2)
    return ground + (skin - ground) * fine.reshape(SIDE, _FINE, SIDE, _FINE).mean(axis=(1, 3))


def _photograph(images: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    return np.clip(255 * rng.normal(images, 0.015), 0, 255).astype(np.uint8)
