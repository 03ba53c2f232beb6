"""Which point of one curve is which point of another, whatever their size, place and first vertex.

Points are complex numbers here, so that a similarity is z -> a z + b.
"""

import numpy as np

from napari_contourtrack.spline.chain import best_offsets
from napari_contourtrack.spline.polyline import resampled

_UPRIGHT = 0.1  # the share of its likeness that a match loses by turning a right angle
_FLAT = 1e-4  # likeness that changes less from one start to the next, as a disc's, is at a peak everywhere
_FINE = 2  # places that a landmark can take, per landmark
_SLIDE = 12  # how many of them it may slide either way
_STIFFNESS = 1.0


def as_complex(points: np.ndarray) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def as_points(numbers: np.ndarray) -> np.ndarray:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def normalised(shape: np.ndarray) -> np.ndarray:
    """Centred, with a root mean square radius of 1."""
    centred = shape - shape.mean()
    return centred / max(np.sqrt(np.mean(np.abs(centred) ** 2)), 1e-12)


def similarity(source: np.ndarray, target: np.ndarray) -> tuple[complex, complex]:
    """The a and b with which a `source` + b is nearest to `target`."""
    centred = source - source.mean()
    a = np.vdot(centred, target) / max(np.vdot(centred, centred).real, 1e-12)
    return a, target.mean() - a * source.mean()


def aligned(source: np.ndarray, target: np.ndarray) -> np.ndarray:
    a, b = similarity(source, target)
    return a * source + b


def corresponding(shape: np.ndarray, curve: np.ndarray, closed: bool) -> np.ndarray:
    """For each landmark of `shape`, the share of the way along `curve` at which its counterpart lies.

    The curve is (n, 2) vertices, wound as the shape is.

    Every starting point is tried at even steps. Then the landmarks slide along the curve, keeping their
    order, so that a limb that has grown does not shift all that follow it.
    """
    count = len(shape)
    fine = as_complex(resampled(curve, _FINE * count if closed else _FINE * (count - 1) + 1, closed))
    even = _FINE * np.arange(count)
    starts = (np.arange(len(fine))[:, None] + even) % len(fine) if closed else np.stack([even, even[::-1]])
    likeness = (fine - fine.mean())[starts] @ normalised(shape).conj()
    sizes = np.abs(likeness)
    peaks = (sizes >= np.maximum(np.roll(sizes, 1), np.roll(sizes, -1)) - _FLAT * sizes.max()) | (not closed)
    start = starts[np.argmax(np.where(peaks, (1 - _UPRIGHT) * sizes + _UPRIGHT * likeness.real, -np.inf))]

    candidates = on_curve(fine, start[:, None] + np.arange(-_SLIDE, _SLIDE + 1), closed)
    spacing = max(np.abs(np.diff(fine)).mean() * _FINE, 1e-12)
    places = start
    for _ in range(2):
        misfit = np.abs(candidates - aligned(shape, on_curve(fine, places, closed))[:, None]) / spacing
        places = start + best_offsets(-2 * np.log1p(misfit**2), _STIFFNESS, closed)[0]
    return places / len(fine) % 1 if closed else np.clip(places / (len(fine) - 1), 0, 1)


def counterparts(shape: np.ndarray, curve: np.ndarray, closed: bool) -> np.ndarray:
    """The points of `curve` that correspond to the landmarks of `shape`."""
    even = as_complex(resampled(curve, 4 * len(shape), closed))
    return on_curve(even, corresponding(shape, curve, closed) * (len(even) - (not closed)), closed)


def on_curve(values: np.ndarray, places: np.ndarray, closed: bool) -> np.ndarray:
    """Values along a curve, at fractional indices."""
    return np.interp(places, np.arange(len(values)), values, period=len(values) if closed else None)
