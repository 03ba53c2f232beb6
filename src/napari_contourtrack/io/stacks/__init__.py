"""Stacks from files. Each format's module describes a file as a `Volume`; the rest is shared."""

from napari_contourtrack.io.stacks.folder import find_stacks
from napari_contourtrack.io.stacks.opening import open_stack, opened_source

__all__ = ["find_stacks", "open_stack", "opened_source"]
