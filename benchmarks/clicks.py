"""First outlines from a box or clicks, and tracking from them."""

from dataclasses import replace

import numpy as np

import napari_contourtrack as ct
from benchmarks.output import show
from benchmarks.scoring.accuracy import means
from benchmarks.scoring.first_outlines import clicked, first_outline_means, segment
from benchmarks.scoring.peers import segmenters
from benchmarks.scoring.protocols import Task
from benchmarks.scoring.trackers import track
from benchmarks.scoring.user import loose_box


def default() -> None:
    show("segment", first_outline_means(segment))
    show("ellipse", first_outline_means(segmenters.ellipse))
    show("adaptive, one, from a box and three clicks", means(_track_from_clicks).score)


def grabcut() -> None:
    show("grabcut", first_outline_means(segmenters.grabcut))


def _track_from_clicks(task: Task) -> ct.Result:
    ((frame, true),) = task.outlines.items()
    drawn = np.zeros_like(true)
    # Of nested objects the inner ones come last, so that they keep their pixels.
    for obj in sorted(task.objects, key=lambda obj: -np.ptp(np.argwhere(true == obj), axis=0).sum()):
        box = loose_box(true == obj, np.random.default_rng(0))
        drawn[clicked(segment, task.stack[frame], true == obj, box, clicks=3)] = obj
    return track(replace(task, outlines={frame: drawn}))
