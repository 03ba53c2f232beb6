"""A scene, and the means to paint shapes into it. A shape is a field that is about its signed distance in pixels."""

from __future__ import annotations

from dataclasses import dataclass

import cv2
import numpy as np

from napari_contourtrack.networks.scenes.chance import Shape, smooth_noise


@dataclass(eq=False)
class Scene:
    """
    Attributes:
        image: float32 (channels, frames, rows, columns), from about 0 to 1.
        labels: (frames, rows, columns). Each id above 0 is something that a user might outline.
        slices: Whether the frames cut through a solid, rather than follow each other in time.
        thickness: How far a frame reaches towards the next, from 0 to 1. It blurs slanting surfaces.
        step: The distance between slices in pixels, where the scene has one.
    """

    image: np.ndarray
    labels: np.ndarray
    slices: bool
    thickness: float = 0.0
    step: float | None = None

    @classmethod
    def blank(cls, shape: Shape, channels: int, slices: bool, thickness: float = 0.0) -> Scene:
        return cls(np.zeros((channels, *shape), np.float32), np.zeros(shape, np.uint8), slices, thickness)

    @property
    def shape(self) -> Shape:
        frames, rows, columns = self.labels.shape
        return frames, rows, columns

    def cover(self, shape: np.ndarray, softness: float = 1.0) -> np.ndarray:
        """The share of each pixel that the shape fills."""
        width: np.ndarray | float = softness
        if self.thickness and len(shape) > 1:
            width = softness + self.thickness * np.abs(np.gradient(shape, axis=0))
        return np.clip(0.5 + shape / width, 0, 1)

    def tint(self, cover: np.ndarray | float, looks: np.ndarray | float) -> None:
        self.image += cover * (looks - self.image)

    def paint(self, shape: np.ndarray, looks: np.ndarray | float, label: int, softness: float = 1.0) -> None:
        self.tint(self.cover(shape, softness), looks)
        self.labels[np.broadcast_to(shape > 0, self.shape)] = label


def warped_positions(
    rng: np.random.Generator, shape: Shape, amount: float, length: float, duration: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's row and column, moved smoothly by about `amount`."""
    rows, columns = (np.arange(side, dtype=np.float32) for side in shape[1:])
    down, across = (amount * smooth_noise(rng, shape, length, duration) for _ in range(2))
    return rows[:, None] + down, columns + across


def turned(rows: np.ndarray, columns: np.ndarray, angle: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
    cos, sin = np.cos(angle, dtype=np.float32), np.sin(angle, dtype=np.float32)
    return cos * rows + sin * columns, cos * columns - sin * rows


def length_of(rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    return np.sqrt(rows * rows + columns * columns)  # many times faster than hypot


def sampled(picture: np.ndarray, rows: np.ndarray, columns: np.ndarray, *, nearest: bool = False) -> np.ndarray:
    """A still picture at moving positions, mirrored beyond its edges."""
    maps = (np.asarray(at, np.float32).reshape(-1, rows.shape[-1]) for at in (columns, rows))
    how = cv2.INTER_NEAREST if nearest else cv2.INTER_LINEAR
    return cv2.remap(picture, next(maps), next(maps), how, borderMode=cv2.BORDER_REFLECT).reshape(rows.shape)


def blurred_frames(frames: np.ndarray, width: float) -> np.ndarray:
    planes = frames.reshape(-1, *frames.shape[-2:])
    return np.stack([cv2.GaussianBlur(plane, (0, 0), width) for plane in planes]).reshape(frames.shape)
