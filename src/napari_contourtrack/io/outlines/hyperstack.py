"""ImageJ and QuPath place a shape by a slice and a time. A stack runs along one of the two, and may fix the other."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from napari_contourtrack.axes.placement import kinds_of
from napari_contourtrack.model.errors import ContourTrackError, Option
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.model.wording import some

# The index along "z" and "t", from 0, as far as it is known.
Plane = Mapping[str, int]


def plane_of(stack: Stack, frame: int) -> dict[str, int]:
    """It has both axes only if the stack was cut from data with both."""
    along, _, fixed = _axes(stack)
    return {along: frame} | fixed


def frames_of(path: Path, stack: Stack, planes: Sequence[Plane]) -> dict[int, int | None]:
    """By its place in `planes`, the frame of each that belongs to the stack; None if it names none."""
    along, across, fixed = _axes(stack)
    if not fixed:
        # Programs differ on whether the pages of a plain file are slices or times.
        varies = {axis: len({plane.get(axis, 0) for plane in planes if plane}) > 1 for axis in "zt"}
        if stack.geometry.names[0] != along or (varies[across] and not varies[along]):
            return {k: max(plane.values(), default=None) for k, plane in enumerate(planes)}
        return {k: plane.get(along, plane.get(across)) for k, plane in enumerate(planes)}
    wanted, drawn_at = fixed[across], {plane[across] for plane in planes if across in plane}
    if elsewhere := sorted(drawn_at - {wanted}):
        found = f"{path.name} has shapes at {across} = {some(elsewhere)}, and the stack is at {across} = {wanted}."
        if wanted not in drawn_at and len(elsewhere) > 1:
            raise ContourTrackError(f"{found} Open it at one of those with ", Option("fix"), ".")
        warnings.warn(f"{found} They were {'left out' if wanted in drawn_at else 'taken all the same'}.", stacklevel=6)
        wanted = wanted if wanted in drawn_at else elsewhere[0]
    return {k: plane.get(along) for k, plane in enumerate(planes) if plane.get(across, wanted) == wanted}


def _axes(stack: Stack) -> tuple[str, str, dict[str, int]]:
    """The axis along the frames, the other one, and where that is fixed if it is."""
    along, across = ("t", "z") if kinds_of(stack)[0] is Kind.TIME else ("z", "t")
    fix = stack.source.options.get("fix", {}) if stack.source and stack.geometry.order[0] == 0 else {}
    names = ("t", "time") if across == "t" else ("z",)
    indices = [index for name, index in fix.items() if name.lower() in names]
    return along, across, {across: indices[0]} if indices else {}
