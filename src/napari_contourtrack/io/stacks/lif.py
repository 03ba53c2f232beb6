"""Leica's LIF, by liffile. Each of its images is a series."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from liffile import LifFile

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.io.reading import cut_short
from napari_contourtrack.io.stacks.raw import Raw
from napari_contourtrack.io.stacks.volume import Key, Planes, Read, Request, Volume, check_shape, series_number
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind

# By liffile's letters: the axis's name, and what it holds.
_FURTHER = {
    "M": ("tile", "tiles"),
    "A": ("rotation", "rotations"),
    "L": ("loop", "rounds of a loop"),
    "λ": ("emission", "wavelengths"),
    "Λ": ("excitation", "wavelengths"),
}


def describe(path: Path, request: Request) -> Volume:
    with LifFile(path) as file:
        images = list(file.images)
        if not images:
            raise ContourTrackError(f"{path.name} holds no image. Choose another file.")
        number = series_number(path, request.series, [image.path for image in images], "images")
        image: Any = images[number]
        if image.is_flim:
            raise ContourTrackError(f"{image.path} in {path.name} lists photons. Choose one of the images made of it.")
        shape, dtype, letters = tuple(image.shape), image.dtype, list(image.dims)
        check_shape(path, shape)
        axes = tuple(_axis(k, letter, shape[k], image.coords.get(letter)) for k, letter in enumerate(letters))
        try:
            block = image.memory_block
        except (IndexError, KeyError):
            raise cut_short(path) from None
        if block.size < image.nbytes:
            raise ContourTrackError(f"{image.path} in {path.name} was not recorded to its end. Crop it in LAS X.")
        if block.offset + block.size > path.stat().st_size:
            raise cut_short(path)
    read: Read = Raw(path, shape, dtype, block.offset)  # which spares parsing the file's XML for each plane
    if "S" in letters:  # a camera's colours may be stored blue first, in padded rows
        read = Planes(partial(_read_colours, path, number, dict(zip(letters[:-3], shape, strict=False))), shape[:-3])
    return Volume(path, axes, shape, dtype, read)


def _axis(index: int, letter: str, count: int, places: np.ndarray | None) -> Axis:
    """`places` are in metres or seconds. Those of channels may be names."""
    if letter[0] in "CS":
        return Axis(letter.lower(), Kind.CHANNEL)
    if letter not in ("T", "X", "Y", "Z"):
        name, holds = _FURTHER.get(letter, (f"axis{index}", "steps of an unnamed axis"))
        return Axis(name, holds=holds)
    step = None if places is None else float(places[-1] - places[0]) / (count - 1)
    if letter == "T":
        return Axis.of_time(count, step)
    return Axis.of_space(letter.lower(), count, step and round(step * 1e6, 9), "µm")


def _read_colours(path: Path, series: int, leading: dict[str, int], number: int, key: Key) -> np.ndarray:
    index = map(int, np.unravel_index(number, tuple(leading.values())))
    with LifFile(path) as file:
        image: Any = list(file.images)[series]
        return image.frame(**dict(zip(leading, index, strict=True)))[key]
