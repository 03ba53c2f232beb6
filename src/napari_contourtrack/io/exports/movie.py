"""An MP4 of every frame with its outlines. Its frame numbers are the stack's."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import av
import numpy as np

from napari_contourtrack.axes.axis import in_seconds
from napari_contourtrack.imaging.chunks import each_frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.appearance import is_charted
from napari_contourtrack.io.exports.overlay import Overlay
from napari_contourtrack.model.project import Project

_SIDES = 512, 1920
_CHART_INCHES, _DPI = (10.0, 6.0), 128  # the most width and height of the map
_WATCHABLE = 4, 120  # frames per second at which the stack's own pace is kept
_PACE = Fraction(8)


def write(project: Project, what: str, draft: Path, name: str) -> None:
    images = _charts(project) if is_charted(project) else _overlays(project)
    first = next(images)
    with av.open(str(draft), "w", format="mp4") as container:
        h264 = "libx264" in av.codecs_available  # some builds of FFmpeg leave it out
        options = {"crf": "18", "preset": "veryfast"} if h264 else {"qmax": "4"}
        stream: Any = container.add_stream("libx264" if h264 else "mpeg4", _rate(project), options)
        codec = stream.codec_context
        (codec.height, codec.width), codec.pix_fmt = first.shape[:2], "yuv420p"
        for image in chain([first], images):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, format="rgb24")))
        container.mux(stream.encode())


def _overlays(project: Project) -> Iterator[np.ndarray]:
    overlay = Overlay.of(project, Window.whole(project.shape[1:]), int(np.clip(max(project.shape[1:]), *_SIDES)))
    for frame, pixels in enumerate(each_frame(project.stack.data)):
        yield overlay.draw(pixels, frame, project.records[frame])


def _charts(project: Project) -> Iterator[np.ndarray]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    from napari_contourtrack.io.exports.chart import Chart

    chart = Chart(project, Window.whole(project.shape[1:]))
    inches = min(_CHART_INCHES[0], _CHART_INCHES[1] * chart.aspect)
    size = np.ceil(np.array([inches + 1.7, inches / chart.aspect + 0.8]) * 8) / 8  # an even number of pixels
    figure = Figure(tuple(size), _DPI, layout="compressed")
    canvas, axes, geo = FigureCanvasAgg(figure), figure.add_subplot(), project.stack.geo
    chart.frame_axes(axes)
    chart.add_colour_bar(figure, axes)
    for frame, pixels in enumerate(each_frame(project.stack.data)):
        passing = [chart.draw_image(axes, pixels), *chart.draw_objects(axes, project.records[frame])]
        if geo and geo.moves:
            passing += chart.draw_geography(axes, frame, inches)
        elif not frame:
            chart.draw_geography(axes, frame, inches)
        axes.set_title(chart.title(frame, project.records[frame]))
        canvas.draw()
        figure.set_layout_engine("none")  # so that the map stands still
        yield np.ascontiguousarray(np.asarray(canvas.buffer_rgba())[..., :3])
        for artist in passing:
            artist.remove()


def _rate(project: Project) -> Fraction:
    times = project.stack.times
    seconds = 0 if times is None else float(in_seconds(times)[-1])
    rate = (project.shape[0] - 1) / seconds if seconds > 0 else 0
    return Fraction(rate).limit_denominator(1001) if _WATCHABLE[0] <= rate <= _WATCHABLE[1] else _PACE
