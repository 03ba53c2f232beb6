"""Generated scenes with known truth for the level-set methods' claims. The tests use them too."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.ndimage import gaussian_filter, map_coordinates

import napari_contourtrack as ct

SIDE = 128
PLACES = np.arange(SIDE)[:, None] * 1j + np.arange(SIDE)  # column + i row


@dataclass(frozen=True)
class Scene:
    stack: np.ndarray
    truth: np.ndarray
    training: list[np.ndarray] | None = None

    def track(self, method: str, seed: int = 0, **settings: Any) -> ct.Result:
        settings = {"particles": 24} | settings
        drawn = {0: {1: self.truth[0] > 0}}
        return ct.track(self.stack, drawn, method=method, training=self.training, settings=settings, seed=seed)

    def overlaps(self, result: ct.Result) -> np.ndarray:
        """The IoU on each frame after the first."""
        found, truth = np.asarray(result.labels)[1:] > 0, self.truth[1:] > 0
        return (found & truth).sum((1, 2)) / np.maximum((found | truth).sum((1, 2)), 1)


def grain(rng: np.random.Generator, width: float | tuple[float, float] = 1.5) -> Callable[[np.ndarray], np.ndarray]:
    """An endless texture of unit deviation, as a function of places."""
    tile = gaussian_filter(rng.normal(size=(SIDE, SIDE)), width, mode="wrap")
    return lambda places: map_coordinates(tile / tile.std(), [places.imag, places.real], order=1, mode="grid-wrap")


def photographed(images: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    return rng.normal(gaussian_filter(np.array(images), (0, 0.6, 0.6)), 0.01).astype(np.float32)


def camouflaged_post(seed: int) -> Scene:
    """The sample's occluder in the object's own grey. Six training shapes, at another size."""
    sample = ct.samples.occluder(frames=40, size=160, seed=seed, camouflaged=True)
    larger = ct.samples.occluder(frames=6, size=240, seed=seed)
    return Scene(np.asarray(sample.stack.data), sample.truth, [mask > 0 for mask in larger.truth])


def kind(number: int, places: np.ndarray, bend: float) -> np.ndarray:
    """One of four unlike shapes about the origin: three arms, four arms, a horseshoe, a bar."""
    places = places + 0.006j * bend * places.real**2
    reach, bearing = np.abs(places), np.angle(places)
    return [
        reach < 19 + 10 * np.cos(3 * bearing),
        reach < 19 + 10 * np.cos(4 * bearing + np.pi),
        (np.abs(reach - 18) < 7) & (np.abs(bearing) > 0.7),
        np.hypot(places.real / 30, places.imag / 11) < 1,
    ][number]


def distinct_kinds(seed: int) -> Scene:
    """A bending object of one kind drifts over blotches of its own grey. The training shapes are of four kinds."""
    rng = np.random.default_rng(seed)
    blotches, skin = grain(rng, 4)(PLACES) > 0.7, grain(rng)
    offsets = [PLACES - (44 + 2 * frame + 64j) for frame in range(20)]
    truth = [kind(seed % 3, offset, np.sin(frame / 3)) for frame, offset in enumerate(offsets)]
    ground = np.where(blotches, 0.7, 0.3) + 0.04 * skin(1j * PLACES)
    images = [np.where(mask, 0.7 + 0.04 * skin(offset), ground) for mask, offset in zip(truth, offsets, strict=True)]
    training = [kind(number, PLACES - 64 - 64j, bend) for number in range(4) for bend in (-1, -0.3, 0.3, 1)]
    return Scene(photographed(images, rng), np.array(truth), training)


def leaky_neighbour(seed: int) -> Scene:
    """A spotted disc comes to rest against a plain slab in one of its own darker greys."""
    rng = np.random.default_rng(seed)
    skin, ground = grain(rng), np.where(PLACES.real > 84, 0.68, 0.2) + 0.02 * grain(rng)(PLACES)
    offsets = [PLACES - (min(42 + 3 * frame, 69) + 64j) for frame in range(22)]
    truth = [np.abs(offset) < 18 for offset in offsets]
    images = [np.where(mask, 0.8 + 0.08 * skin(offset), ground) for mask, offset in zip(truth, offsets, strict=True)]
    return Scene(photographed(images, rng), np.array(truth))


def darting(seed: int) -> Scene:
    """A spotted disc that moves half its radius a frame, on a ground with some of its greys."""
    rng = np.random.default_rng(seed)
    ground, skin = 0.4 + 0.08 * grain(rng, 2.5)(PLACES), grain(rng, 2)
    offsets = [PLACES - (64 + 64j + 30 * np.exp(0.25j * frame)) for frame in range(14)]
    truth = [np.abs(offset) < 16 for offset in offsets]
    images = [np.where(mask, 0.65 + 0.1 * skin(offset), ground) for mask, offset in zip(truth, offsets, strict=True)]
    return Scene(photographed(images, rng), np.array(truth))


def half_camouflaged(seed: int) -> Scene:
    """A disc drifts with its upper half before a dark sky, and its lower half in grass that has many of its greys."""
    rng = np.random.default_rng(seed)
    ground, skin = np.where(PLACES.imag < 64, 0.2, 0.55 + 0.1 * grain(rng)(PLACES)), grain(rng)
    offsets = [PLACES - (50 + 2 * frame + 64j) for frame in range(12)]
    truth = [np.abs(offset) < 22 for offset in offsets]
    images = [np.where(mask, 0.7 + 0.06 * skin(offset), ground) for mask, offset in zip(truth, offsets, strict=True)]
    return Scene(photographed(images, rng), np.array(truth))


def dividing(seed: int) -> Scene:
    """A cell pulls itself in two, and the halves join again."""
    rng = np.random.default_rng(seed)
    ground, skin = 0.3 + 0.04 * grain(rng)(PLACES), grain(rng)
    images, truth = [], []
    for apart in 8 + 18 * np.sin(np.linspace(0, np.pi, 25)):
        offsets = PLACES - 64 - 64j - apart * np.sign(PLACES.real - 63.5)
        truth.append(np.abs(offsets) < 17)
        images.append(np.where(truth[-1], 0.7 + 0.04 * skin(offsets), ground))
    return Scene(photographed(images, rng), np.array(truth))


def blinking(seed: int) -> Scene:
    """A disc is gone for frames 4 to 7, and comes back more than its radius away."""
    rng = np.random.default_rng(seed)
    ground = 0.3 + 0.04 * grain(rng)(PLACES)
    truth = [(np.abs(PLACES - (52 if frame < 4 else 76) - 64j) < 14) & (not 4 <= frame < 8) for frame in range(16)]
    return Scene(photographed([np.where(mask, 0.7, ground) for mask in truth], rng), np.array(truth))


def cross_grained(seed: int) -> Scene:
    """A swelling disc with the background's greys. Only its grain runs the other way."""
    rng = np.random.default_rng(seed)
    truth = [np.abs(PLACES - (56 + frame + 64j)) < 20 + 0.6 * frame for frame in range(14)]
    skin, ground = grain(rng, (0.8, 6)), grain(rng, (6, 0.8))(PLACES)
    images = [0.5 + 0.15 * np.where(mask, skin(PLACES - frame), ground) for frame, mask in enumerate(truth)]
    return Scene(photographed(images, rng), np.array(truth))


def cyclone(seed: int) -> Scene:
    sample = ct.samples.cyclone(frames=40, size=160, seed=seed)
    return Scene(np.asarray(sample.stack.data), sample.truth)
