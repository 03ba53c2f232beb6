"""Files and folders dropped on napari."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

import numpy as np
from napari.layers import Image

from napari_contourtrack.axes.axis import METRES
from napari_contourtrack.gui.launch import current_window, later, open_widget
from napari_contourtrack.gui.layers import images, style
from napari_contourtrack.gui.layers.images import CHANNEL, DIRECTIONS, SOURCE, STACK, LayerData, image_layer, with_axes
from napari_contourtrack.gui.layers.segmentations import as_labels, looks_like_labels
from napari_contourtrack.gui.layers.transforms import PLACEMENT
from napari_contourtrack.gui.layers.viewing import orient_to_top
from napari_contourtrack.gui.state.document import Document
from napari_contourtrack.io.outlines import holds_outlines, needs_stack
from napari_contourtrack.io.outlines.legends import declared_in
from napari_contourtrack.io.outlines.lineages import holds_lineage
from napari_contourtrack.io.saved.model import is_model
from napari_contourtrack.io.saved.project import is_project
from napari_contourtrack.io.stacks import formats
from napari_contourtrack.io.stacks.arrange import arrange, fixed_axes
from napari_contourtrack.io.stacks.lazy import lazy
from napari_contourtrack.io.stacks.opening import absolute, open_volume, with_source
from napari_contourtrack.io.stacks.volume import ChoiceNeeded, Request, Volume
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.geometry import Kind
from napari_contourtrack.model.legend import Legend, single_line
from napari_contourtrack.model.stack import Stack
from napari_contourtrack.study.folder import FILE_NAME as STUDY_FILE

_NO_LAYERS: list[Any] = [(None,)]  # how a reader tells napari that all is well
_MOST_LAYERS = 24  # to open at once, of a file that holds several stacks
_MOST_CHANNEL_LAYERS = 8  # more channels get a slider
_CHOICE = "contourtrack_choice"  # in a layer's metadata: the request that opened it, among several
_PARALLEL = 0.9  # the cosine from which the axes of two scans count as the same
_NAPARIS_OWN = (formats.TIFF, formats.PICTURE, formats.NPY)
_OTHER_READER = 'Or drop it again, and choose the reader "napari builtins".'


@dataclass(frozen=True)
class _Drop:
    """`legend` is not None if a header says that this is a segmentation."""

    location: Path
    files: list[str] | None
    name: str
    legend: Legend | None
    viewer: Any


def get_reader(path: str | Sequence[str]) -> Callable[[str | Sequence[str]], list[LayerData]] | None:
    """napari preselects this reader for any folder, and says nothing useful if it declines. So it never does."""
    paths = _paths(path)
    return read if paths and not is_project(paths[0]) else None


def read(path: str | Sequence[str]) -> list[LayerData]:
    """A layer for the stack, or one for each channel. Of a file's variables or series, only the first is shown."""
    paths, viewer = _paths(path), current_window()
    location, files, declared = paths[0], None, None
    if len(paths) > 1:
        location = Path(os.path.commonpath(paths))
        files = [file.relative_to(location).as_posix() for file in paths]
    elif location.name == STUDY_FILE or (location / STUDY_FILE).is_file():
        return _open_study(location if location.is_dir() else location.parent, viewer)
    elif is_model(location):
        return _take_model(location, viewer)
    elif _is_outlines(location) if location.is_file() else holds_lineage(location) and _has_stack(viewer):
        return _import(location, viewer)
    else:
        with suppress(ContourTrackError):  # opening it says what is wrong
            declared = declared_in(location)
        if declared and (declared.frames or any(value != obj for value, obj in declared.objects.items())):
            if _has_stack(viewer):  # its values or its files are not the objects or the frames
                return _import(location, viewer)
            declared = None
    name = Path(location.name.removesuffix(".gz")).stem if location.is_file() else location.name
    drop = _Drop(location, files, name, declared.legend if declared else None, viewer)
    try:
        layers = _open(drop, Request(ask=True))
    except ContourTrackError as error:
        napari_may = formats.format_of(paths[0]) in _NAPARIS_OWN or _holds_pictures(location)
        raise ContourTrackError(f"{error} {_OTHER_READER}" if napari_may else str(error)) from None
    if viewer is not None:
        later(viewer, partial(orient_to_top, viewer))
    return layers


def _open(drop: _Drop, request: Request) -> list[LayerData]:
    try:
        return _layers(drop, request)
    except ChoiceNeeded as needed:
        return _offer(drop, request, needed)


def _offer(drop: _Drop, request: Request, needed: ChoiceNeeded) -> list[LayerData]:
    """A few choices are all opened, as a script expects. In a window the user is then asked which to keep."""
    viewer, titles = drop.viewer, [needed.titles.get(choice, choice) for choice in needed.choices]
    requests = [replace(request, **{needed.option: choice}) for choice in needed.choices]  # type: ignore[arg-type]
    opened: dict[int, list[LayerData]] = {}
    for place, each in enumerate(requests if len(requests) <= _MOST_LAYERS else ()):
        with suppress(ContourTrackError):  # the user hears why on choosing it
            layers = _layers(drop, each)
            for _, options, _ in layers:
                options["metadata"][_CHOICE], options["visible"] = each, not opened
            opened[place] = layers
    if viewer is None and not opened:
        raise needed

    def keep(chosen: list[int]) -> None:
        offered = {id(requests[place]): place for place in opened}
        for layer in list(viewer.layers):
            if (place := offered.get(id(layer.metadata.get(_CHOICE)))) is not None and place not in chosen:
                viewer.layers.remove(layer)
            elif place is not None:
                layer.visible = place == chosen[0]
        for place in set(chosen) - opened.keys():
            for layer in _open(drop, requests[place]):
                if layer[0] is not None:
                    getattr(viewer, f"add_{layer[2]}")(layer[0], **layer[1])
        orient_to_top(viewer)

    if viewer is not None:
        from napari_contourtrack.gui.dialogs import ChoiceDialog

        question = f"{drop.location.name} holds {len(titles)} stacks. Which do you want?"
        later(viewer, lambda: ChoiceDialog(question, titles, keep).open())
    return [layer for layers in opened.values() for layer in layers] or _NO_LAYERS


def _layers(drop: _Drop, request: Request) -> list[LayerData]:
    name = " ".join(str(part) for part in (drop.name, request.variable, request.series) if part is not None)
    volume = open_volume(drop.location, replace(request, labels=drop.legend is not None), drop.files)
    if volume.channels is None or drop.legend is not None or not _has_stains(volume):
        layer = _layer(drop, request, volume, name, {})
        is_picture = not volume.runs and len(layer[0]) == 1 and formats.format_of(volume.path) is formats.TIFF
        return [_without_frames(layer) if is_picture else layer]
    whole = with_source(arrange(volume, {})[0], drop.location, request, {}, drop.files)
    names, layers = dict(enumerate(map(single_line, volume.channel_names))), []
    for index in range(volume.shape[volume.channels]):
        fix = {volume.axes[volume.channels].name: index}
        data, options, kind = _layer(drop, request, volume, f"{name} {names.get(index) or f'channel {index}'}", fix)
        options["metadata"] |= {CHANNEL: fix} | (
            {STACK: whole} if STACK in options["metadata"] else {SOURCE: whole.source}
        )
        layers.append((data, options | images.channel_look(index), kind))
    return layers


def _has_stains(volume: Volume) -> bool:
    """Whether its channels are a few pictures of their own, and neither a pixel's colours nor the frames."""
    assert volume.channels is not None
    count = volume.shape[volume.channels]
    are_colours = volume.channels > volume.plane[1] and (count == 3 or (count == 4 and volume.dtype == np.uint8))
    return bool(volume.runs) and count <= _MOST_CHANNEL_LAYERS and not are_colours


def _without_frames(layer: LayerData) -> LayerData:
    """A single picture, as napari would open it but for its pixel size."""
    data, options, kind = layer
    kept = {key: value[1:] if key in PLACEMENT else value for key, value in options.items() if key != "affine"}
    return data[0], kept | {"metadata": {k: v for k, v in options["metadata"].items() if k != STACK}}, kind


def _layer(drop: _Drop, request: Request, volume: Volume, name: str, channel: dict[str, int]) -> LayerData:
    stack, further = arrange(volume, channel)
    stack = with_source(stack, drop.location, request, channel, drop.files)
    data, options, _ = image_layer(stack, name, _directions(stack, drop.viewer))
    if further:
        axes = [*further, *(axis for axis in volume.runs if axis not in further), *volume.plane]
        if volume.channels is not None and not channel:
            axes.insert(len(axes) if options["rgb"] else len(further), volume.channels)
        options = with_axes(options, [volume.axes[axis].name for axis in further])
        for place, axis in enumerate(volume.axes[axis] for axis in further):
            if axis.kind is Kind.SPACE and axis.spacing[1] in METRES:  # a microscope's slices, before its times
                options["scale"][place], options["units"][place] = float(np.float32(axis.spacing[0])), axis.spacing[1]
        data, options["metadata"][SOURCE] = (
            lazy(volume, axes, fixed_axes(volume, channel)),
            options["metadata"].pop(STACK).source,
        )
    if volume.channels is None and (drop.legend is not None or looks_like_labels(data, name)):
        if not further and (order := _order_like_a_scan(stack, drop.viewer)):
            stack = stack.along(order[1]).along([order[1], *(k for k in range(3) if k != order[1])].index(order[0]))
            data, options, _ = image_layer(stack, name, _directions(stack, drop.viewer))
        return _labels_layer(data, options, drop.legend or Legend())
    if volume.window is not None:
        options["contrast_limits"] = list(volume.window)
    if volume.inverted:
        options["colormap"] = "gray_r"
    return data, options, "image"


def _labels_layer(data: Any, options: dict[str, Any], legend: Legend) -> LayerData:
    kept = {key: options[key] for key in ("name", *PLACEMENT) if key in options}
    metadata = {key: options["metadata"][key] for key in (DIRECTIONS, images.NORTH_UP) if key in options["metadata"]}
    colours = style.label_colours(Document(legend=legend))
    return as_labels(data), kept | {"colormap": colours, "metadata": metadata | {style.LEGEND: legend}}, "labels"


def _open_scans(viewer: Any) -> list[np.ndarray]:
    layers = [] if viewer is None else viewer.layers[::-1]
    return [layer.metadata[DIRECTIONS] for layer in layers if DIRECTIONS in layer.metadata]


def _directions(stack: Stack, viewer: Any) -> np.ndarray | None:
    """Those of a scan that is open already. With no window to look in, only the usual ones make two scans agree."""
    if (stored := images.stored_directions(stack)) is None:
        return None
    if viewer is None:
        return images.usual_directions(stored)
    return next((other for other in _open_scans(viewer) if (np.abs(np.sum(other * stored, 0)) > _PARALLEL).all()), None)


def _order_like_a_scan(stack: Stack, viewer: Any) -> list[int] | None:
    """Some programs save a segmentation with its axes in another order than the scan has."""
    stored = images.stored_directions(stack)
    for other in _open_scans(viewer)[: 0 if stored is None else 1]:
        cosines = np.abs(other.T @ stored)
        if (cosines.max(axis=1) > _PARALLEL).all() and (order := cosines.argmax(axis=1).tolist()) != [0, 1, 2]:
            return order
    return None


def _is_outlines(path: Path) -> bool:
    """Of a kind that is no label image."""
    if path.suffix.lower() == ".zip":
        with suppress(OSError, BadZipFile), ZipFile(path) as archive:
            if not any(name.lower().endswith(".roi") for name in archive.namelist()):
                raise ContourTrackError(f"{path.name} holds no ImageJ ROIs. If it holds a stack, unpack it first.")
    return holds_outlines(path) or needs_stack(path)


def _has_stack(viewer: Any) -> bool:
    return viewer is not None and any(isinstance(layer, Image) and layer.ndim >= 3 for layer in viewer.layers)


def _import(path: Path, viewer: Any) -> list[LayerData]:
    """Outlines that mean nothing without their stack."""
    if not _has_stack(viewer):
        raise ContourTrackError(
            f"{path.name} holds outlines. Open the stack that they were drawn on, then drop it again."
        )
    from napari_contourtrack.gui.actions.files import import_outlines

    later(viewer, lambda: open_widget(viewer, "Track").session.attempt(import_outlines, path))
    return _NO_LAYERS


def _take_model(path: Path, viewer: Any) -> list[LayerData]:
    if viewer is None:
        raise ContourTrackError(f"{path.name} is a model, and has no layers. Give it to `track` as `training`.")
    from napari_contourtrack.gui.actions.models import load_model

    later(viewer, lambda: open_widget(viewer, "Training shapes").session.attempt(load_model, path))
    return _NO_LAYERS


def _open_study(folder: Path, viewer: Any) -> list[LayerData]:
    if viewer is None:
        raise ContourTrackError(f"{folder.name} holds a study, which has no layers. Open it with `Study`.")
    later(viewer, lambda: open_widget(viewer, "Study").open_folder(folder))
    return _NO_LAYERS


def _holds_pictures(location: Path) -> bool:
    with suppress(OSError):
        return location.is_dir() and any(formats.format_in_folder(file) in _NAPARIS_OWN for file in location.iterdir())
    return False


def _paths(path: str | Sequence[str]) -> list[Path]:
    return [absolute(each) for each in ([path] if isinstance(path, str | os.PathLike) else path)]
