"""What a TIFF says of its axes, in ImageJ's or OME's words."""

from __future__ import annotations

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from napari_contourtrack.axes.axis import SECONDS, Axis, plain_unit
from napari_contourtrack.io.stacks.volume import unnamed_axes
from napari_contourtrack.model.geometry import Kind

Steps = dict[str, tuple[float | None, str | None]]  # by the axis's letter

_CENTIMETRE = 3
# By tifffile's letters. Its I and Q are plain pages, which are frames as a matter of course.
_HOLDS = {
    "R": "stage positions",
    "P": "stage positions or phases",
    "M": "tiles",
    "J": "columns of tiles",
    "K": "rows of tiles",
    "A": "angles",
    "H": "lifetimes",
    "E": "wavelengths",
    "L": "exposures",
    "V": "events",
}


def axes_of(tiff: Any, series: Any, letters: str, shape: tuple[int, ...]) -> tuple[Axis, ...]:
    if letters.startswith("Q") and letters.endswith("YX") and unnamed_axes(shape)[-1].kind is Kind.CHANNEL:
        return unnamed_axes(shape)  # a bare array whose channels were not declared
    pixels = _ome_pixels(tiff, series)
    steps = _plain_steps(tiff, series.keyframe) if pixels is None else _ome_steps(pixels)
    axes = []
    for k, (letter, size) in enumerate(zip(letters, shape, strict=True)):
        step, unit = steps.get(letter, (None, None))
        if letter == "T":
            axis = Axis.of_time(size, step, unit)
            stamps = None if pixels is None else _ome_times(pixels, size)
            axes.append(axis if stamps is None else replace(axis, positions=stamps))
        elif letter in "XYZ":
            origin = (tiff.imagej_metadata or {}).get(f"{letter.lower()}origin", 0)  # the index that lies at 0
            axes.append(Axis.of_space(letter.lower(), size, step, unit, -origin * (step or 0)))
        elif letter in "CS":
            axes.append(Axis("c" if letter == "C" or "C" not in letters else "s", Kind.CHANNEL))
        else:
            axes.append(Axis(f"axis{k}", holds=_HOLDS.get(letter)))
    return tuple(axes)


def channel_names(tiff: Any, series: Any) -> tuple[str, ...]:
    pixels = _ome_pixels(tiff, series)
    return () if pixels is None else tuple(channel.get("Name", "") for channel in pixels.findall("{*}Channel"))


def _plain_steps(tiff: Any, page: Any) -> Steps:
    imagej = tiff.imagej_metadata or {}
    # Dots per inch are nearly always a printer's default, not a measurement.
    unit = imagej.get("unit") or ("cm" if page.resolutionunit == _CENTIMETRE else None)
    steps: Steps = {"T": (imagej.get("finterval"), imagej.get("tunit", "s"))}  # `fps` is only how fast it plays
    if unit:
        for letter in "XY":
            dots, per = page.tags.valueof(f"{letter}Resolution", (1, 1))
            steps[letter] = per / dots if dots else None, imagej.get(f"{letter.lower()}unit", unit)
    if "unit" in imagej:  # ImageJ leaves out a spacing of 1
        steps["Z"] = imagej.get("spacing", 1.0), imagej.get("zunit", unit)
    return steps


def _ome_pixels(tiff: Any, series: Any) -> ElementTree.Element | None:
    if series.kind != "ome":
        return None
    images = ElementTree.fromstring(tiff.ome_metadata).findall("{*}Image/{*}Pixels")
    return images[[each is series for each in tiff.series].index(True)]


def _ome_steps(pixels: ElementTree.Element) -> Steps:
    fields = {letter: (f"PhysicalSize{letter}", "µm") for letter in "XYZ"} | {"T": ("TimeIncrement", "s")}
    return {
        letter: (float(pixels.attrib[name]), pixels.get(f"{name}Unit", unit))
        for letter, (name, unit) in fields.items()
        if name in pixels.attrib
    }


def _ome_times(pixels: ElementTree.Element, count: int) -> np.ndarray | None:
    """When the first plane of each time point was taken, if all say so."""
    seconds = np.full(count, np.nan)
    for plane in pixels.findall("{*}Plane[@DeltaT]"):
        point, unit = int(plane.get("TheT", 0)), SECONDS.get(plain_unit(plane.get("DeltaTUnit", "s")), np.nan)
        if point < count:
            seconds[point] = np.fmin(seconds[point], float(plane.attrib["DeltaT"]) * unit)
    return seconds if (np.diff(seconds) > 0).all() and np.isfinite(seconds).all() else None
