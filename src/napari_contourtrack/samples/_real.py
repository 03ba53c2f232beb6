"""The real scans that pydicom and nibabel install.

Their first outlines are model-labelled: a language model placed them by looking at the picture.
They are a place to start from, not a clinical reference.
"""

from __future__ import annotations

from dataclasses import replace
from importlib.resources import files

from napari_contourtrack.io.stacks import open_stack
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.samples._sample import Sample

_LEFT_VENTRICLE = [
    (77, 170), (80, 163), (88, 160), (98, 160), (108, 157), (116, 154), (124, 153), (129, 157), (129, 164),
    (124, 176), (122, 186), (123, 196), (116, 199), (106, 196), (97, 192), (88, 188), (80, 182), (75, 175),
]  # fmt: skip
_LATERAL_VENTRICLES = [
    (32.6, 54.3), (35.0, 53.6), (39.4, 55.2), (42.8, 56.4), (46.9, 56.9), (50.8, 57.1), (53.6, 56.9),
    (56.4, 55.6), (57.5, 56.6), (56.4, 60.2), (53.6, 63.8), (55.3, 66.6), (57.4, 69.6), (56.7, 71.3),
    (51.4, 70.7), (47.2, 68.6), (43.1, 69.6), (39.4, 72.3), (35.0, 72.5), (34.3, 69.6), (37.2, 66.8),
    (39.3, 64.1), (38.9, 61.3), (35.8, 58.2), (33.1, 56.0),
]  # fmt: skip


def echocardiogram() -> Sample:
    """30 frames of a beating heart, with a model-labelled outline of the left ventricle on the first."""
    stack = _installed("pydicom", "data/test_files/examples_ybr_color.dcm")
    return Sample("Echocardiogram", stack, {0: {1: Outline.from_polygon(_LEFT_VENTRICLE)}}, "cine")


def brain() -> Sample:
    """24 MRI slices of a brain, with a model-labelled outline of the lateral ventricles on slice 18."""
    stack = _installed("nibabel", "tests/data/example4d.nii.gz", t=0)
    return Sample("Brain MRI", stack, {18: {1: Outline.from_polygon(_LATERAL_VENTRICLES)}}, "slices")


def _installed(package: str, name: str, **fix: int) -> Stack:
    """In memory and without its source, so that a saved project does not point into this installation."""
    stack = open_stack(str(files(package) / name), fix=fix)
    return replace(stack, data=stack.data.compute(), source=None)
