"""Zarr: a bare array, an OME-Zarr image at its full resolution, or a group as xarray writes it."""

from __future__ import annotations

import base64
import struct
from collections.abc import Mapping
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
_KINDS = {"t": Kind.TIME, "c": Kind.CHANNEL, "time": Kind.TIME, "channel": Kind.CHANNEL, "space": Kind.SPACE}


def describe(path: Path, request: Request) -> Volume:
    root: Any = zarr.open(path, mode="r")
    if isinstance(root, zarr.Array):
        return volume_of(path, [_variable(path.name, root)], request)
    node = root.get(request.variable.strip("/")) if request.variable else _default_image(root, request.labels)
    if isinstance(node, zarr.Group) and _ome(node).get("multiscales"):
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
    steps, starts = np.ones(array.ndim), np.zeros(array.ndim)
    for transform in level.get("coordinateTransformations", []) + scales.get("coordinateTransformations", []):
        scale = transform.get("scale", 1)
        steps, starts = steps * scale, starts * scale + transform.get("translation", 0)
    axes = []
    for k, entry in enumerate(scales.get("axes", _OLD_AXES[-array.ndim :])):
        entry = {"name": entry} if isinstance(entry, str) else entry
        name, unit = entry["name"], entry.get("unit")
        kind = _KINDS.get(entry.get("type") or name, Kind.SPACE if name in ("x", "y", "z") else Kind.UNKNOWN)
        if kind is Kind.TIME:
            axes.append(Axis.of_time(array.shape[k], steps[k], unit, name))
        else:
            axes.append(replace(Axis.of_space(name, array.shape[k], steps[k], unit, starts[k]), kind=kind))
    if len(axes) != array.ndim:
        raise ValueError(f"it names {len(axes)} axes and has {array.ndim}")
    volume = Volume(path, tuple(axes), array.shape, array.dtype, array.__getitem__, array.chunks)
    return volume if labels else _as_noted(volume, group.attrs.get("contourtrack", {}))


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
