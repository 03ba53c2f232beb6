"""Random numbers, paths and fields. Lengths are in pixels, and durations in frames."""

import math

import numpy as np

Shape = tuple[int, int, int]  # frames, rows and columns


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def sign(rng: np.random.Generator) -> int:
    return 1 if rng.random() < 0.5 else -1


def smooth_noise(rng: np.random.Generator, shape: Shape, length: float, duration: float) -> np.ndarray:
    """A field of unit variance that changes over about `length` within a frame, and over `duration` between frames."""
    frames, rows, columns = _smoother(shape[0], duration), _smoother(shape[1], length), _smoother(shape[2], length)
    knots = rng.standard_normal((frames.shape[1], rows.shape[1], columns.shape[1]), np.float32)
    return (frames @ (rows @ knots @ columns.T).reshape(len(knots), -1)).reshape(shape)


def rough_noise(rng: np.random.Generator, shape: Shape, length: float, duration: float) -> np.ndarray:
    """Like `smooth_noise`, with some finer detail."""
    detail = rng.uniform(0, 0.45)
    return smooth_noise(rng, shape, length, duration) + detail * smooth_noise(rng, shape, length / 3, duration / 3)


def wandering(rng: np.random.Generator, frames: int, duration: float) -> np.ndarray:
    """One number a frame, of unit variance, shaped to broadcast over the pixels."""
    return smooth_noise(rng, (frames, 1, 1), 1, duration)


def _smoother(count: int, length: float) -> np.ndarray:
    """The matrix that spreads independent knots, `length` apart, over `count` places."""
    length = max(length, 0.7)
    knots = np.arange(-1, (count - 1) / length + 1.5, dtype=np.float32)
    apart = np.arange(count, dtype=np.float32)[:, None] / np.float32(length) - knots
    weights = np.exp(-np.minimum(np.square(apart), 20))  # denormal numbers would make the products slow
    return weights / np.linalg.norm(weights, axis=1, keepdims=True)
