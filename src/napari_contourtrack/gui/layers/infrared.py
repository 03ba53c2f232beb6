"""The colours in which forecasters look at infrared: grey up to high cloud, then a colour for each step colder."""

from typing import Any

from napari.layers import Image
from napari.utils.colormaps import Colormap

_NAME = "infrared"
_COLOURS = {
    180: "#ffffff",
    190: "#c828c8",
    200: "#dc1e1e",
    212: "#f0e61e",
    225: "#28a032",
    242: "#0f4619",
    244: "#c8c8c8",
    310: "#000000",
}  # by kelvin; without the usual blues, among which the first object's outline would not show


def infrared_look() -> dict[str, Any]:
    """The arguments of an image layer in kelvin."""
    coldest, warmest = min(_COLOURS), max(_COLOURS)
    controls = [(kelvin - coldest) / (warmest - coldest) for kelvin in _COLOURS]
    colours = Colormap(list(_COLOURS.values()), controls=controls, name=_NAME)
    return {"colormap": colours, "contrast_limits": [coldest, warmest]}


def is_in_infrared_colours(image: Image) -> bool:
    return image.colormap.name == _NAME
