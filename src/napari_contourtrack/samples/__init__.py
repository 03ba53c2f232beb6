"""Stacks to try things on, each with a first outline. None is downloaded."""

from napari_contourtrack.samples._cyclone import cyclone
from napari_contourtrack.samples._occluder import occluder
from napari_contourtrack.samples._real import brain, echocardiogram
from napari_contourtrack.samples._sample import Sample

__all__ = ["Sample", "brain", "cyclone", "echocardiogram", "occluder"]
