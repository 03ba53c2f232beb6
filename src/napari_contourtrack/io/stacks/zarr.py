"""Zarr: a bare array, an OME-Zarr image at its full resolution, or a group as xarray writes it."""

from __future__ import annotations

import base64
import re
import struct
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from napari_contourtrack.axes.axis import Axis
from napari_contourtrack.axes.coordinates import Coordinate, axis_of
from napari_contourtrack.io.stacks.dataset import Variable, volume_of
from napari_contourtrack.io.stacks.volume import Request, Volume, check_shape
from napari_contourtrack.model.geometry import Kind

_OLD_AXES = "tczyx"  # before OME-Zarr named them
_KNOWN_VERSION = re.compile(r"0\.[1-6](?!\d)")
_KINDS = {"t": Kind.TIME, "c": Kind.CHANNEL, "time": Kind.TIME, "channel": Kind.CHANNEL, "space": Kind.SPACE}


def describe(path: Path, request: Request) -> Volume:
    root: Any = zarr.open(path, mode="r")
    if isinstance(root, zarr.Array):
        return volume_of(path, [_variable(path.name, root)], request)
    node = root.get(request.variable.strip("/")) if request.variable else _default_image(root, request.labels)
    if isinstance(node, zarr.Group) and isinstance(_ome(node).get("multiscales"), list):
        return _ome_volume(path, node, request.labels)
    members = sorted(root.members(max_depth=None), key=lambda member: member[0])
    arrays = [_variable(name, member) for name, member in members if isinstance(member, zarr.Array)]
    return volume_of(path, arrays, request)


def _ome(group: Any) -> Mapping[str, Any]:
    attrs = group.attrs.asdict()
    return attrs.get("ome", attrs)


def _default_image(root: Any, labels: bool) -> Any:
    if labels and "labels" in root and len(names := _ome(root["labels"]).get("labels", [])) == 1:
        return root["labels"][names[0]]
    return root["0"] if "bioformats2raw.layout" in _ome(root) and "1" not in root else root


def _ome_volume(path: Path, group: Any, labels: bool) -> Volume:
    scales = _ome(group)["multiscales"][0]
    level = scales["datasets"][0]
    array = group[level["path"]]
    check_shape(path, array.shape)
    version = str(_ome(group).get("version") or scales.get("version") or "")
    entries, transforms = _axes_and_transforms(path, scales, version, array.ndim)
    steps, starts = _steps_and_starts(path, transforms, array.ndim)
    axes = []
    for k, entry in enumerate(entries):
        entry = {"name": entry} if isinstance(entry, str) else entry
        name, unit = entry["name"], entry.get("unit")
        kind = _KINDS.get(entry.get("type") or name, Kind.SPACE if name in ("x", "y", "z") else Kind.UNKNOWN)
        if kind is Kind.TIME:
            axes.append(Axis.of_time(array.shape[k], steps[k], unit, name))
        else:
            holds = f"steps along {name}" if kind is Kind.UNKNOWN and entry.get("type") else None
            axis = Axis.of_space(name, array.shape[k], steps[k], unit, starts[k])
            axes.append(replace(axis, kind=kind, holds=holds))
    if len(axes) != array.ndim:
        raise ValueError(f"it names {len(axes)} axes and has {array.ndim}")
    volume = Volume(path, tuple(axes), array.shape, array.dtype, array.__getitem__, array.chunks)
    return volume if labels else _as_noted(volume, group.attrs.get("contourtrack", {}))


def _axes_and_transforms(path: Path, scales: Mapping[str, Any], version: str, count: int) -> tuple[list, list]:
    """From version 0.6 the axes are those of the coordinate system that the image's own transformation leads to."""
    transforms = scales["datasets"][0].get("coordinateTransformations", [])
    if version and not _KNOWN_VERSION.match(version):
        _warn(path, f"is of version {version[:20]}, and was read like the latest that is known here, 0.6")
    if "coordinateSystems" in scales:
        output = transforms[-1].get("output") if transforms else None
        name = output.get("name") if isinstance(output, dict) else output
        systems = scales["coordinateSystems"]
        return next((each for each in systems if each["name"] == name), systems[0])["axes"], transforms
    if "axes" not in scales and not version.startswith(("0.1", "0.2")):
        _warn(path, f"does not name its axes, which were taken to be {', '.join(_OLD_AXES[-count:])}")
    return scales.get("axes", list(_OLD_AXES[-count:])), transforms + scales.get("coordinateTransformations", [])


def _steps_and_starts(path: Path, transforms: Sequence[Mapping[str, Any]], count: int) -> tuple[np.ndarray, ...]:
    """A step of NaN is unknown."""
    steps, starts = np.ones(count), np.zeros(count)
    for transform in _in_turn(transforms):
        if not ("scale" in transform or "translation" in transform or transform.get("type") == "identity"):
            _warn(path, f"is placed by a transformation ({transform.get('type')}) that is not read, so has no spacing")
            return np.full(count, np.nan), np.zeros(count)
        scale = transform.get("scale", 1)
        steps, starts = steps * scale, starts * scale + transform.get("translation", 0)
    return steps, starts


def _in_turn(transforms: Sequence[Mapping[str, Any]]) -> Iterator[Mapping[str, Any]]:
    for transform in transforms:
        yield from _in_turn(transform["transformations"]) if transform.get("type") == "sequence" else [transform]


def _warn(path: Path, doubt: str) -> None:
    warnings.warn(f"The OME-Zarr {path.name} {doubt}. Check the stack's axes, spacing and times.", stacklevel=2)


def _as_noted(volume: Volume, notes: Mapping[str, Any]) -> Volume:
    """OME-Zarr has no field for a scan's directions or for a map, so our export notes them."""
    if "affine" in notes:
        return replace(volume, affine=np.reshape(notes["affine"], (4, 4)).astype(float))
    if "map" not in notes:
        return volume
    axes, places, crs = list(volume.axes), [], notes["map"]["crs"]
    for side, name in (("east", "longitude"), ("north", "latitude")):
        values = np.array(notes["map"][side], np.float64)
        axis = int(np.argmax(values.shape))
        places.append(Coordinate(name, (axes[axis].name,), values.ravel(), {}, crs))
        axes[axis] = axes[axis] if crs else axis_of(axes[axis].name, places)
    return replace(volume, axes=tuple(axes), places=tuple(places))


def _variable(name: str, array: Any) -> Variable:
    attrs = array.attrs.asdict()
    dims = attrs.get("_ARRAY_DIMENSIONS") or getattr(array.metadata, "dimension_names", None)
    # xarray keeps the fill value in the array's metadata in Zarr 2, and a float's as base 64 in Zarr 3.
    if "_ARRAY_DIMENSIONS" in attrs and array.fill_value is not None:
        attrs.setdefault("_FillValue", array.fill_value)
    if isinstance(attrs.get("_FillValue"), str) and attrs["_FillValue"].endswith("="):
        attrs["_FillValue"] = struct.unpack("<d", base64.b64decode(attrs["_FillValue"]))[0]
    variable = Variable(name, None, array.shape, array.dtype, attrs, array.__getitem__, array.chunks)
    return replace(variable, dims=tuple(dims)) if dims and all(dims) else variable
