"""An image layer in the colours in which forecasters look at infrared."""

from typing import Any

from napari.layers import Image
from napari.utils.colormaps import Colormap

from napari_contourtrack.geo.infrared import KELVIN, Scale

_NAME = "infrared"


def infrared_look(scale: Scale) -> dict[str, Any]:
    """The arguments of the layer."""
    coldest, warmest = min(scale.colours), max(scale.colours)
    controls = [(value - coldest) / (warmest - coldest) for value in scale.colours]
    name = _NAME if scale is KELVIN else f"{_NAME} in {scale.unit}"  # napari keeps one colormap for each name
    colours = Colormap(list(scale.colours.values()), controls=controls, name=name)
    return {"colormap": colours, "contrast_limits": [coldest, warmest]}


def is_in_infrared_colours(image: Image) -> bool:
    return bool(image.colormap.name.startswith(_NAME))
