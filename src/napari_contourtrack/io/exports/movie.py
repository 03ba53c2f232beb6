"""An MP4 of every frame with its outlines. Its frame numbers are the stack's."""

from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np

from napari_contourtrack.axes.axis import in_seconds
from napari_contourtrack.imaging.chunks import each_frame
from napari_contourtrack.imaging.window import Window
from napari_contourtrack.io.exports.overlay import Overlay
from napari_contourtrack.model.project import Project

_SIDES = 512, 1920
_WATCHABLE = 4, 120  # frames per second at which the stack's own pace is kept
_PACE = Fraction(8)


def write(project: Project, what: str, draft: Path, name: str) -> None:
    overlay = Overlay.of(project, Window.whole(project.shape[1:]), int(np.clip(max(project.shape[1:]), *_SIDES)))
    with av.open(str(draft), "w", format="mp4") as container:
        h264 = "libx264" in av.codecs_available  # some builds of FFmpeg leave it out
        options = {"crf": "18", "preset": "veryfast"} if h264 else {"qmax": "4"}
        stream: Any = container.add_stream("libx264" if h264 else "mpeg4", _rate(project), options)
        codec = stream.codec_context
        (codec.width, codec.height), codec.pix_fmt = overlay.size, "yuv420p"
        for frame, pixels in enumerate(each_frame(project.stack.data)):
            image = overlay.draw(pixels, frame, project.records[frame])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, format="rgb24")))
        container.mux(stream.encode())


def _rate(project: Project) -> Fraction:
    times = project.stack.times
    seconds = 0 if times is None else float(in_seconds(times)[-1])
    rate = (project.shape[0] - 1) / seconds if seconds > 0 else 0
    return Fraction(rate).limit_denominator(1001) if _WATCHABLE[0] <= rate <= _WATCHABLE[1] else _PACE
