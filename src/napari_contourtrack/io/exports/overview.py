"""One picture of a whole result: a dozen frames with their outlines, cut to where the objects are."""

import math
from pathlib import Path

import numpy as np
from PIL import Image

from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.appearance import is_charted
from napari_contourtrack.io.exports.overlay import Overlay
from napari_contourtrack.model.errors import ContourTrackError
from napari_contourtrack.model.outline import bounds
from napari_contourtrack.model.project import Project
from napari_contourtrack.model.record import Status

_TILES, _ACROSS, _TILE_SIDE, _GAP = 12, 4, 400, 4
_SHEET_INCHES, _PANEL_INCHES, _DPI = 12.0, 4.0, 130


def write(project: Project, what: str, draft: Path, name: str) -> None:
    frames = _chosen(project)
    boxes = [bounds(r.outline) for frame in frames for r in project.records[frame].values() if r.outline]
    window = surroundings(Window.covering(boxes), project.shape[1:])
    (_write_charts if is_charted(project) else _write_tiles)(project, frames, window, draft)


def _write_charts(project: Project, frames: list[int], window: Window, draft: Path) -> None:
    from matplotlib.figure import Figure

    from napari_contourtrack.io.exports.chart import Chart

    chart = Chart(project, window)
    across = min(len(frames), _ACROSS if chart.aspect < 1.5 else 3 if chart.aspect < 2.8 else 2)
    down, inches = math.ceil(len(frames) / across), min(_SHEET_INCHES / across, _PANEL_INCHES * chart.aspect)
    size = across * (inches + 0.2) + 1.6, down * (inches / chart.aspect + 0.45) + 0.3
    figure = Figure(size, _DPI, layout="compressed")
    panels = [figure.add_subplot(down, across, place + 1) for place in range(len(frames))]
    for place, (axes, frame) in enumerate(zip(panels, frames, strict=True)):
        chart.frame_axes(axes)
        chart.draw_image(axes, np.asarray(project.stack.data[(frame, *window.slices)]))
        chart.draw_geography(axes, frame, inches)
        chart.draw_objects(axes, project.records[frame])
        axes.set_title(chart.title(frame, project.records[frame]), fontsize=10)
        own = bool(project.stack.geo and project.stack.geo.moves)  # or else the outer panels' labels serve all
        axes.tick_params(
            labelsize=8, labelleft=own or not place % across, labelbottom=own or place + across >= len(frames)
        )
    chart.add_colour_bar(figure, panels)
    figure.savefig(draft, format="png")


def _write_tiles(project: Project, frames: list[int], window: Window, draft: Path) -> None:
    overlay = Overlay.of(project, window, _TILE_SIDE)
    across, (width, height) = min(len(frames), _ACROSS), np.add(overlay.size, _GAP).tolist()
    sheet = Image.new("RGB", (across * width - _GAP, math.ceil(len(frames) / across) * height - _GAP), "white")
    for place, frame in enumerate(frames):
        pixels = np.asarray(project.stack.data[(frame, *window.slices)])
        tile = Image.fromarray(overlay.draw(pixels, frame, project.records[frame]))
        sheet.paste(tile, (place % across * width, place // across * height))
    sheet.save(draft, "PNG")


def _chosen(project: Project) -> list[int]:
    """Evenly through the frames where some object is, or should be. A keyframe stands in for its nearest."""
    records = project.records
    drawn = next((t for t in project.drawn_frames if any(r.outline for r in records[t].values())), None)
    if drawn is None:
        raise ContourTrackError("No object is on any frame, so an overview has nothing to show. Draw an outline.")
    present = [t for t in sorted(records) if any(r.status is not Status.ABSENT for r in records[t].values())]
    chosen = np.array(present)[np.linspace(0, len(present) - 1, min(len(present), _TILES)).round().astype(int)]
    chosen[np.abs(chosen - drawn).argmin()] = drawn
    return sorted(chosen.tolist())


def surroundings(box: Window, shape: tuple[int, int]) -> Window:
    """With a margin, and no thin strip, so that there is room for the caption."""
    rows, columns = (math.ceil(max(1.4 * side, 0.9 * max(box.shape), 48) - side) // 2 for side in box.shape)
    return Window(box.top - rows, box.left - columns, box.bottom + rows, box.right + columns) & Window.whole(shape)
