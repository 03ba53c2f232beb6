"""Which preset a stack is likely to want, from what its file says. The widget and the command line both ask here."""

from napari_contourtrack.io.reading import reading
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.placement import kinds_of
from napari_contourtrack.model.stack import Stack

_CINE_MODALITIES = ("MR", "US")
_LONGEST_CINE_STEP = 0.2  # seconds; a series that is slower, such as one of perfusion, does not resolve a beat


def guess_preset(stack: Stack, colour: bool | None = None) -> str | None:
    """None where the file does not tell.

    Args:
        stack: With the tracking axis first.
        colour: Whether its channels are red, green and blue. Unless told, three channels of bytes are.
    """
    if stack.geo:
        return "satellite"
    kind = kinds_of(stack)[0]
    if kind is Kind.SPACE:
        return "slices"
    if kind is Kind.TIME and _is_cine(stack):
        return "cine"
    if colour is None:
        colour = stack.data is not None and stack.data.shape[3:] in ((3,), (4,)) and stack.data.dtype == "uint8"
    return "video" if colour or kind is Kind.TIME else None


def _is_cine(stack: Stack) -> bool:
    from napari_contourtrack.io.stacks import opened_source
    from napari_contourtrack.model.axis import in_seconds

    if not (source := opened_source(stack)) or not source.instances:
        return False
    if stack.times is not None and in_seconds(stack.times)[-1] > _LONGEST_CINE_STEP * (len(stack.times) - 1):
        return False
    import pydicom

    with reading(path := source.instances[0].path, "DICOM"):
        return pydicom.dcmread(path, specific_tags=["Modality"], force=True).get("Modality") in _CINE_MODALITIES
