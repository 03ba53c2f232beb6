"""What a TIFF says of its axes, in ImageJ's, OME's or GeoTIFF's words."""

from __future__ import annotations

from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from napari_contourtrack.io.stacks.volume import unnamed_axes
from napari_contourtrack.model.axis import DEGREE, SECONDS, Axis, plain_unit
from napari_contourtrack.model.coordinates import Coordinate
from napari_contourtrack.model.geometry import Kind

Steps = dict[str, tuple[float | None, str | None]]  # by the axis's letter

_KINDS = {"X": Kind.SPACE, "Y": Kind.SPACE, "Z": Kind.SPACE, "C": Kind.CHANNEL, "S": Kind.CHANNEL}
_CENTIMETRE, _GEOGRAPHIC, _PIXEL_IS_POINT = 3, 2, 2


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
        elif letter in _KINDS:
            axes.append(
                Axis("c" if letter == "S" and "C" not in letters else letter.lower(), _KINDS[letter], step, unit)
            )
        else:
            axes.append(Axis(f"axis{k}"))
    return tuple(axes)


def places_of(
    tiff: Any, axes: tuple[Axis, ...], shape: tuple[int, ...]
) -> tuple[tuple[Axis, ...], tuple[Coordinate, ...]]:
    """The axes in degrees and their coordinates, if this is a GeoTIFF on a grid of longitude and latitude."""
    keys = tiff.geotiff_metadata or {}
    if keys.get("GTModelTypeGeoKey") != _GEOGRAPHIC or not {"ModelPixelScale", "ModelTiepoint"} <= keys.keys():
        return axes, ()
    column, row, _, east, north, _ = np.ravel(keys["ModelTiepoint"])[:6]
    width, height = keys["ModelPixelScale"][:2]
    centre = 0 if keys.get("GTRasterTypeGeoKey") == _PIXEL_IS_POINT else 0.5
    size = {axis.name: count for axis, count in zip(axes, shape, strict=True)}
    degrees = {
        "x": east + (np.arange(size["x"]) + centre - column) * width,
        "y": north - (np.arange(size["y"]) + centre - row) * height,
    }
    axes = tuple(Axis(a.name, a.kind, None, DEGREE, degrees[a.name]) if a.name in degrees else a for a in axes)
    return axes, (Coordinate("longitude", ("x",), degrees["x"], {}), Coordinate("latitude", ("y",), degrees["y"], {}))


def _plain_steps(tiff: Any, page: Any) -> Steps:
    imagej = tiff.imagej_metadata or {}
    # Dots per inch are nearly always a printer's default, not a measurement.
    unit = imagej.get("unit") or ("cm" if page.resolutionunit == _CENTIMETRE else None)
    steps: Steps = {
        "T": (imagej.get("finterval") or (imagej.get("fps") and 1 / imagej["fps"]), imagej.get("tunit", "s"))
    }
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
