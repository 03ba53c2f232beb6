"""A deforming object that passes behind a post."""

from __future__ import annotations

import math

import numpy as np

from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.samples._sample import Sample
from napari_contourtrack.samples._scenery import Texture, canvas, cover, over, photograph, turn

_FRAMES_A_SECOND = 25
_RADIUS, _POST_WIDTH = 0.125, 0.085
_OBJECT_GREY, _POST_GREY = 0.74, 0.12


def occluder(*, frames: int = 48, size: int = 256, seed: int = 0, camouflaged: bool = False) -> Sample:
    """A generated, textured object that flexes its five arms as it passes behind a post.

    The truth is the whole object, with the part that the post hides: at most about a half.

    Args:
        frames: The whole passage is spread over these, so fewer frames are harder to track.
        size: The side of a frame in pixels.
        seed: Chooses the textures and the object's pose.
        camouflaged: The post has the object's own intensity, so only shape and motion tell them apart.
    """
    places, rng = canvas(frames, size), np.random.default_rng(seed)
    ground, skin, grain = Texture(rng, 0.2, 0.012), Texture(rng, 0.04, 0.015), Texture(rng, 0.04, 0.015)
    pose = float(rng.uniform(0, 2 * np.pi))
    background = 0.36 + 0.055 * ground.at(places)
    post = (_OBJECT_GREY if camouflaged else _POST_GREY) + 0.045 * grain.at(places.real + 0.3j * places.imag)
    hidden = cover(_POST_WIDTH / 2 - np.abs(places.real - 0.5 - 0.08 * (places.imag - 0.5)), 0.6 / size)
    images, truth = np.empty((2, frames, size, size), np.uint8)
    for frame, age in enumerate(np.linspace(0, 1, frames).tolist()):
        body = _at_rest(places - complex(0.21 + 0.58 * age, 0.5 + 0.09 * np.sin(2 * np.pi * age)), age, pose)
        bearing = np.angle(body)
        depth = _RADIUS * (1 + 0.24 * np.cos(5 * bearing) + 0.06 * np.cos(2 * bearing)) - np.abs(body)
        scene = over(background, _OBJECT_GREY + 0.06 * skin.at(body), cover(depth, 0.8 / size))
        images[frame] = photograph(over(scene, post, hidden), 0.015, rng)
        truth[frame] = depth > 0
    stack = Stack(images, times=np.arange(frames) / _FRAMES_A_SECOND)
    return Sample("Behind an occluder (generated)", stack, {0: {1: Outline.from_mask(truth[0])}}, "video", truth)


def _at_rest(offsets: np.ndarray, age: float, pose: float) -> np.ndarray:
    """Undo the turning, stretching and bending, so that the skin moves with the outline."""
    stroke = 4 * np.pi * age
    body = turn(offsets, -pose - 1.1 * age)
    stretch = math.exp(0.14 * math.sin(stroke))
    body = body.real * stretch + 1j * body.imag / stretch
    return turn(body, 0.2 * math.cos(stroke) * np.minimum(np.abs(body) / _RADIUS, 1.5) ** 2)
