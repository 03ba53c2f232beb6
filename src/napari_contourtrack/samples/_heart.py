"""A short-axis cine of a left ventricle that contracts and shortens, with volumes that are known."""

from __future__ import annotations

import numpy as np

from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.series import Series
from napari_contourtrack.samples._sample import SeriesSample
from napari_contourtrack.samples._scenery import Texture, canvas, cover, over, photograph, turn

CAVITY, MYOCARDIUM = 1, 2
# Lengths are in mm, and depths count from the first slice towards the apex.
_FIELD, _DEPTH = 160.0, 110.0
_BASE, _APEX, _WALL = 12.0, 92.0, 8.0
_BEAT = 0.9  # seconds
_SYSTOLE = 0.38  # of the beat
_BLOOD, _MUSCLE = 0.82, 0.24


def heart(*, times: int = 16, slices: int = 11, size: int = 96, seed: int = 0) -> SeriesSample:
    """A generated cine from end-diastole. Object 1 is the cavity with its papillary muscles, and 2 the myocardium.

    The base sinks through the slices as the heart contracts, and the atrium takes its place.

    Args:
        times: The phases of one beat.
        slices: They reach from the atrium to beyond the apex.
        size: The side of a slice in pixels.
        seed: Chooses the heart's size and strength, and what lies around it.
    """
    if slices < 3:
        raise ContourTrackError(f"A heart needs at least 3 slices, not {slices}. Ask for more.")
    places, rng = canvas(times, size), np.random.default_rng(seed)
    body, grain = Texture(rng, 0.3, 0.02), Texture(rng, 0.08, 0.01)
    widest, squeeze, sinking = rng.uniform(23, 28), rng.uniform(0.2, 0.36), rng.uniform(9, 15)
    bearing, step = rng.uniform(0, 2 * np.pi), _DEPTH / slices
    images, truth = np.empty((2, times, slices, size, size), np.uint8)
    for time, index in np.ndindex(times, slices):
        tension, depth = _tension(time / times), (index + 0.5) * step
        base = _BASE + sinking * tension
        along = (depth - base) / (_APEX - 2 * tension - base)  # 0 at the base, and 1 at the cavity's tip
        at = turn((places - 0.52 - 0.5j) * _FIELD - 3 * along - 2j * tension, bearing)
        away = np.abs(at) * (1 + 0.05 * np.cos(2 * np.angle(at) + along))
        relaxed = widest * _taper(along)
        inner = relaxed * (1 - squeeze * tension)
        # A wall that contracts keeps its volume, and so thickens.
        whole = (widest + _WALL) * _taper(along / (1 + _WALL / (_APEX - base)))
        outer = np.sqrt(inner**2 + (whole**2 - relaxed**2) * (1 + 0.12 * tension))

        scene = 0.36 + 0.13 * np.tanh(body.at(places + 0.012 * index)) + 0.03 * grain.at(places + 0.2 * index)
        right = 1.15 * outer * (1 - 0.15 * tension) - np.abs(at + 0.95 * outer)
        scene = over(over(scene, _MUSCLE, cover(right + 2.5, 1)), 0.88 * _BLOOD, cover(right, 1.2) * (along < 0.85))
        blood = _BLOOD + 0.03 * grain.at(at / _FIELD + 0.1 * index + 0.02 * time)
        if along < 0:  # the atrium has hardly a wall, and lies to one side
            atrium = 0.8 * widest - np.abs((at.real - 0.45 * widest) + 0.7j * at.imag)
            scene = over(over(scene, 0.55, cover(outer - away, 2)), blood, cover(atrium, 1.2))
        else:
            scene = over(
                over(scene, _MUSCLE, cover(outer - away, 1) * (outer > 0)),
                blood,
                cover(inner - away, 1.2) * (inner > 0),
            )
            for angle in (0.9, -0.9) if 0.25 < along < 0.75 else ():
                muscle = 0.17 * widest - np.abs(at - 0.72 * inner * np.exp(1j * angle))
                scene = over(scene, _MUSCLE + 0.06, cover(muscle, 1))
        images[time, index] = photograph(scene, 0.02, rng)
        truth[time, index] = (along >= 0) * np.where(away < inner, CAVITY, MYOCARDIUM * (away < outer))
    middle = int((_BASE + 0.4 * (_APEX - _BASE)) / step)
    drawn = {obj: Outline.from_mask(truth[0, middle] == obj) for obj in (CAVITY, MYOCARDIUM)}
    series = Series(images, (step, _FIELD / size, _FIELD / size), ("mm",) * 3, np.arange(times) * _BEAT / times)
    return SeriesSample("Beating heart (generated)", series, {(0, middle): drawn}, "cine", truth)


def _tension(phase: float) -> float:
    """From 0 at end-diastole to 1 at end-systole, and back."""
    return float(np.sin(np.pi * np.interp(phase, (0, _SYSTOLE, 0.75, 1), (0, 0.5, 0.87, 1))) ** 2)


def _taper(along: float) -> float:
    return float(np.sqrt(max(1 - max(along, 0) ** 2.6, 0)))
