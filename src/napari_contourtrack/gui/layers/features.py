"""The feature "object" of a Shapes layer, which says whose each shape is: 0 until that has been decided."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from napari.layers import Shapes

from napari_contourtrack.model.errors import ContourTrackError


def objects_of(layer: Shapes) -> np.ndarray:
    if "object" not in layer.features:
        return np.zeros(layer.nshapes, np.int64)
    column = layer.features["object"][: layer.nshapes]
    if column.dtype == np.int64 and (column >= 0).all():
        return column.to_numpy(copy=True)
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    if (numbers.isna() & column.notna()).any() or (numbers.fillna(0) % 1 != 0).any() or (numbers < 0).any():
        raise ContourTrackError(
            f"The feature 'object' of the layer {layer.name!r} must hold whole numbers. Number the objects from 1."
        )
    return numbers.fillna(0).to_numpy(np.int64, copy=True)


def set_objects(layer: Shapes, objects: Sequence[int] | np.ndarray) -> None:
    layer.features = layer.features.assign(object=np.asarray(objects, np.int64))
    leave_new_shapes_open(layer)


def leave_new_shapes_open(layer: Shapes) -> None:
    """napari would give a new shape the object of the last one."""
    if "object" in layer.features and pd.api.types.is_numeric_dtype(layer.features["object"]):
        layer.feature_defaults = layer.feature_defaults.assign(object=0)


def prepare_for_writing(layer: Shapes) -> None:
    """napari does not tell a hidden layer that the view was turned or made 3-D, and a new shape then corrupts it."""
    if not layer.visible:
        layer.set_view_slice()


def repair(layer: Shapes, dropped: int) -> None:
    """napari drops a shape with too few vertices, but keeps its features and colours, and fails on them later.

    Args:
        dropped: The index that the shape had. If several have gone unnoticed, they count as the last.
    """
    count = layer.nshapes
    if len(layer.features) <= count:
        return
    kept = np.delete(np.arange(len(layer.features)), dropped)[:count]
    features, defaults = layer.features.iloc[kept].reset_index(drop=True), layer.feature_defaults
    looks = {"edge_color": layer.edge_color[kept], "face_color": layer.face_color[kept]}
    data, kinds, widths, heights = layer.data, layer.shape_type, layer.edge_width, layer.z_index
    layer.features = features
    prepare_for_writing(layer)
    layer.data = []  # the only public way to shorten the colours
    if count:
        layer.add(data, shape_type=kinds, edge_width=widths, z_index=heights, **looks)
    layer.features, layer.feature_defaults = features, defaults
