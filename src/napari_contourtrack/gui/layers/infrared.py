"""The colours in which forecasters look at infrared: grey up to high cloud, then a colour for each step colder."""

from typing import Any

from napari.utils.colormaps import Colormap

_COLOURS = {
    180: "#ffffff",
    190: "#c828c8",
    200: "#dc1e1e",
    210: "#f0e61e",
    220: "#28b43c",
    230: "#1e46c8",
    242: "#78dcf0",
    244: "#dcdcdc",
    310: "#000000",
}  # by kelvin


def infrared_look() -> dict[str, Any]:
    """The arguments of an image layer in kelvin."""
    coldest, warmest = min(_COLOURS), max(_COLOURS)
    controls = [(kelvin - coldest) / (warmest - coldest) for kelvin in _COLOURS]
    colours = Colormap(list(_COLOURS.values()), controls=controls, name="infrared")
    return {"colormap": colours, "contrast_limits": [coldest, warmest]}
