"""Chains of vertices: their length, area and normals, and even steps along them."""

import numpy as np


def signed_area(ring: np.ndarray) -> float:
    """Positive for an outer ring as this package winds it, negative for a hole."""
    rows, columns = (ring - ring[0]).T
    return float(rows[:-1] @ columns[1:] - rows[1:] @ columns[:-1]) / 2


def distances_along(vertices: np.ndarray, closed: bool) -> np.ndarray:
    """From the first vertex to each, and on a ring back to the first."""
    steps = np.diff(_path(vertices, closed), axis=0)
    return np.concatenate([[0.0], np.cumsum(np.hypot(steps[:, 0], steps[:, 1]))])


def length(vertices: np.ndarray, closed: bool) -> float:
    return float(distances_along(vertices, closed)[-1])


def resampled(vertices: np.ndarray, count: int, closed: bool) -> np.ndarray:
    """`count` points at even steps, from the first vertex on. An open curve keeps both ends."""
    along = distances_along(vertices, closed)
    stops = np.linspace(0, along[-1], count, endpoint=not closed)
    return np.column_stack([np.interp(stops, along, axis) for axis in _path(vertices, closed).T])


def unit_normals(tangents: np.ndarray) -> np.ndarray:
    """Tangents turned a quarter outwards. A tangent of no length has the normal 0."""
    sizes = np.maximum(np.hypot(tangents[..., :1], tangents[..., 1:]), 1e-12)
    return tangents[..., ::-1] * (1, -1) / sizes


def _path(vertices: np.ndarray, closed: bool) -> np.ndarray:
    return np.concatenate([vertices, vertices[:1]]) if closed else vertices
