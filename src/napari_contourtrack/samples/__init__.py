"""Stacks to try things on, each with a first outline. None is downloaded."""

from napari_contourtrack.samples._colony import colony
from napari_contourtrack.samples._cyclone import cyclone
from napari_contourtrack.samples._heart import heart
from napari_contourtrack.samples._occluder import occluder
from napari_contourtrack.samples._real import brain, echocardiogram
from napari_contourtrack.samples._sample import Sample, SeriesSample
from napari_contourtrack.samples._study import study

__all__ = ["Sample", "SeriesSample", "brain", "colony", "cyclone", "echocardiogram", "heart", "occluder", "study"]
