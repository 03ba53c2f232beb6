"""How SAM 2 is told where and when a token lies. `kept` marks the tokens that are meant, on their square."""

import numpy as np

WIDTH, MEMORY_WIDTH = 256, 64  # the channels of a picture's tokens, and of a memory's
MOST_POINTERS = 15

_LONGEST_WAVE = 10000.0


def sine_positions(kept: np.ndarray, width: int) -> np.ndarray:
    """(tokens, width): sines and cosines by turns, of the row and then of the column."""
    angles = _angles((np.argwhere(kept) + 1) * (2 * np.pi / len(kept)), width // 4)
    return np.stack([np.sin(angles), np.cos(angles)], axis=-1).reshape(-1, width)


def rotations(kept: np.ndarray, size: int) -> np.ndarray:
    """The angle by which each pair of a token's channels is turned, for a square of `size` tokens a side."""
    places = (np.argwhere(kept) + 0.5) * (size / len(kept)) - 0.5
    return _angles(places[:, ::-1], WIDTH // 4)


def fourier_positions(points: np.ndarray, waves: np.ndarray) -> np.ndarray:
    """Of (row, column) points that run from 0 to 1 across the picture."""
    angles = 2 * np.pi * (2 * points[:, ::-1] - 1) @ waves
    return np.hstack([np.sin(angles), np.cos(angles)]).astype(np.float32)


def pointer_ages(count: int) -> np.ndarray:
    """(count, width), for the last frame and those before it."""
    angles = _angles(np.arange(1, count + 1)[:, None] / MOST_POINTERS, WIDTH // 4).repeat(2, axis=1)
    return np.hstack([np.sin(angles), np.cos(angles)])


def _angles(places: np.ndarray, count: int) -> np.ndarray:
    """Each coordinate of each place at `count` frequencies."""
    frequencies = _LONGEST_WAVE ** (-np.arange(count) / count)
    return (places[..., None] * frequencies).reshape(len(places), -1).astype(np.float32)
