"""A cyclone as an infrared satellite sees it: the colder the cloud, the brighter."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from napari_contourtrack.axes.coordinates import stack_from_xarray
from napari_contourtrack.geo.geogrid import EARTH_RADIUS_KM
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.samples._sample import Sample
from napari_contourtrack.samples._scenery import Texture, canvas, cover, over, photograph, turn

_WIDTH_KM = 2048
_MIDDLE = 140.0, 16.0  # longitude and latitude, in the western Pacific
_BLACK_K, _WHITE_K = 312.0, 185.0
_FIRST_TIME = np.datetime64("2020-09-01T00:00", "s")


def cyclone(*, frames: int = 48, size: int = 256, seed: int = 0, on_map: bool = False) -> Sample:
    """A generated cyclone that drifts, turns, grows and collapses among other cloud, with a frame an hour.

    The object is its shield of cold cloud, with the spiral bands and the eye.

    Args:
        frames: The whole life is spread over these, so fewer frames are harder to track.
        size: The side of a frame in pixels.
        seed: Chooses the clouds.
        on_map: As a satellite's file has it: in kelvin, on a grid of latitude and longitude.
    """
    places, rng = canvas(frames, size), np.random.default_rng(seed)
    weather, billows = Texture(rng, 0.35, 0.008), (Texture(rng, 0.12, 0.008), Texture(rng, 0.12, 0.008))
    images, truth = np.empty((2, frames, size, size), np.uint8)
    for frame, age in enumerate(np.linspace(0, 1, frames).tolist()):
        offsets = places - complex(0.66 - 0.42 * age + 0.1 * age**2, 0.64 - 0.1 * age - 0.18 * age**2)
        strength = float(np.sin(np.pi * (0.12 + 0.86 * age) ** 1.3) ** 1.5)
        radius = 0.06 + 0.125 * strength
        reach = np.abs(offsets) / radius
        turned = turn(offsets, 3.6 * age - 1.7 * np.log(reach + 0.45))  # bands are spokes here
        texture = math.cos(2 * age) * billows[0].at(turned) + math.sin(2 * age) * billows[1].at(turned)
        bearing = np.angle(turned)
        bands = np.cos(2 * bearing) + 0.35 * np.cos(3 * bearing + 1)
        depth = 1 - reach + (0.22 + 0.16 * strength) * bands * np.minimum(reach, 1.2) + 0.05 * texture

        sky = _other_cloud(weather, places, age, clearing=cover(depth + 0.7, 0.4))
        sky = over(sky, 0.46 + 0.07 * texture, 0.7 * cover(depth + 0.3 + 0.14 * texture, 0.22))  # cirrus
        shield = 0.66 + (0.14 + 0.14 * strength) * np.tanh(1.6 * depth) + 0.04 * texture * np.minimum(reach, 1)
        eye = 0.55 * strength**3 * np.exp(-((reach / 0.085) ** 2))
        images[frame] = photograph(over(sky, shield - eye, cover(depth, 0.06)), 0.008, rng)
        truth[frame] = _main_part(depth)
    step, times = _WIDTH_KM / size, _FIRST_TIME + np.arange(frames) * np.timedelta64(1, "h")
    stack = Stack(images, (1.0, step, step), ("h", "km", "km"), times)
    stack = _on_map(images, times) if on_map else stack
    return Sample(
        "Cyclone (generated)", stack, {0: {1: Outline.from_mask(truth[0])}}, "cyclone" if on_map else "satellite", truth
    )


def _on_map(images: np.ndarray, times: np.ndarray) -> Stack:
    import xarray as xr

    degrees = np.linspace(-0.5, 0.5, images.shape[1]) * np.degrees(_WIDTH_KM / EARTH_RADIUS_KM)
    coords = {"time": times, "lat": _MIDDLE[1] - degrees, "lon": _MIDDLE[0] + degrees}
    kelvin = _BLACK_K + (_WHITE_K - _BLACK_K) / 255 * images.astype(np.float32)
    return replace(stack_from_xarray(xr.DataArray(kelvin, coords, tuple(coords)), None), data=kelvin)


def _other_cloud(weather: Texture, places: np.ndarray, age: float, clearing: np.ndarray) -> np.ndarray:
    """Low cloud and cold cells, which drift their own ways. Sinking air thins the cells near the cyclone."""
    low = weather.at(places + 0.12 * age)
    high = weather.at(1j * places + 0.4 + 0.1j * age) - 2.2 * clearing
    sea = 0.14 - 0.05 * places.imag
    return over(over(sea, 0.31 + 0.05 * low, cover(low - 0.1, 0.7)), 0.47 + 0.11 * high, cover(high - 1.15, 0.35))


def _main_part(depth: np.ndarray) -> np.ndarray:
    parts, _ = ndimage.label(depth > 0)
    return ndimage.binary_fill_holes(parts == parts.flat[depth.argmax()])
