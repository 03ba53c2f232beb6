"""Which preset a stack is likely to want, from what its file says. The widget and the command line both ask here."""

import math
from dataclasses import replace

import numpy as np

from napari_contourtrack.axes.placement import kinds_of
from napari_contourtrack.geo.infrared import infrared_scale
from napari_contourtrack.io.reading import reading
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack

_MOST_PIXELS = 6000**2  # a full disc at 2 km; of a larger frame, no guess is worth the reading
_USUAL_PIXEL_KM = 6.0
_CINE_MODALITIES = ("MR", "US")
_LONGEST_CINE_STEP = 0.2  # seconds; a series that is slower, such as one of perfusion, does not resolve a beat


def guess_preset(stack: Stack, colour: bool | None = None) -> str | None:
    """None where the file does not tell.

    Args:
        stack: With the tracking axis first.
        colour: Whether its channels are red, green and blue. Unless told, three channels of bytes are.
    """
    kind = kinds_of(stack)[0]
    if (stack.geo or kind is not Kind.SPACE) and (weather := _weather_preset(stack)):
        return weather
    if stack.geo:
        return "satellite"
    if timeline := stack.geometry.timeline:
        return "cine" if timeline.times is not None and _is_cine(replace(stack, times=timeline.times)) else None
    if kind is Kind.SPACE:
        return "slices"
    if kind is Kind.TIME and _is_cine(stack):
        return "cine"
    if colour is None:
        colour = stack.data is not None and stack.data.shape[3:] in ((3,), (4,)) and stack.data.dtype == "uint8"
    return "video" if colour or kind is Kind.TIME else None


def _weather_preset(stack: Stack) -> str | None:
    """From the first frame, of those files that may be a satellite's: in kelvin, or pictures with a graticule."""
    if stack.source is None or math.prod(stack.data.shape[1:3]) > _MOST_PIXELS:
        return None
    channels, dtype = stack.data.shape[3:], np.dtype(stack.data.dtype)
    is_picture = channels == (3,) and dtype == np.uint8
    if not (is_picture or ((dtype.kind == "f" or stack.value_unit) and not channels)):
        return None
    from napari_contourtrack.tracking.domains.storms.recognition import has_graticule, shows_cyclone

    try:
        image = np.asarray(stack.data[0])
    except ContourTrackError:  # it is reported when it is shown or tracked
        return None
    if not (has_graticule(image) if is_picture else infrared_scale(stack.value_unit, image)):
        return None
    pixel_km = math.sqrt(stack.geo.pixel_km2(0, [np.divide(image.shape[:2], 2)])[0]) if stack.geo else math.nan
    return "cyclone" if shows_cyclone(image, pixel_km if pixel_km > 0 else _USUAL_PIXEL_KM, is_picture) else "satellite"


def _is_cine(stack: Stack) -> bool:
    from napari_contourtrack.axes.axis import in_seconds
    from napari_contourtrack.io.stacks import opened_source

    if not (source := opened_source(stack)) or not source.instances:
        return False
    if stack.times is not None and in_seconds(stack.times)[-1] > _LONGEST_CINE_STEP * (len(stack.times) - 1):
        return False
    import pydicom

    path = source.instances[0].path
    with reading(path, "DICOM"):
        return pydicom.dcmread(path, specific_tags=["Modality"], force=True).get("Modality") in _CINE_MODALITIES
