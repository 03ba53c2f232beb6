"""Is proofreading usable with 500 cells on 100 frames? It needs a screen, or xvfb-run.

It prints the CPU seconds of the window's thread: the longest stretch for which it did not get back to its event loop,
and all that it spent until the layers had caught up. The result is made up, since only the window is measured.
"""

import argparse
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import napari
import numpy as np
from qtpy.QtCore import QEventLoop, Qt, QTimer

from napari_contourtrack.gui import recovery
from napari_contourtrack.gui.actions import links, reviewing
from napari_contourtrack.gui.layers.saved import project_layers
from napari_contourtrack.model.outline import Outline
from napari_contourtrack.model.project import Project, RecordsInMemory
from napari_contourtrack.model.record import (
    ABSENT_RECORD,
    PARENT,
    Extras,
    Measures,
    Record,
    Status,
)
from napari_contourtrack.tracking.track import prepare
from tests.gui.scenes import circle
from tests.gui.user import User, pause

PITCH, RADIUS, DIVIDING = 40, 15, 4  # one cell in so many divides


def field(cells: int, frames: int) -> Project:
    """Discs that wander about their places on a grid."""
    side, random = int(np.ceil(np.sqrt(cells))), np.random.default_rng(0)
    homes = PITCH * (np.argwhere(np.ones((side, side)))[random.permutation(side**2)[:cells]] + 0.5)
    phases, divisions = random.uniform(0, 7, (cells, 2)), random.integers(2, frames - 1, cells)
    stack, records = np.full((frames, side * PITCH, side * PITCH), 30, np.uint8), RecordsInMemory()
    for frame, image in enumerate(stack):
        own = records[frame] = {}
        for place, centre in enumerate(homes + 4 * np.sin(phases + frame / 8)):
            obj, discs = place + 1, {place + 1: (centre, RADIUS, {})}
            if place % DIVIDING == 0 and frame >= divisions[place]:
                first = cells + 1 + 2 * (place // DIVIDING)
                discs = {first + k: (centre + (0, 16 * k - 8), RADIUS / 2, {PARENT: obj}) for k in range(2)}
                own[obj] = ABSENT_RECORD
            for each, (middle, radius, columns) in discs.items():
                area = np.pi * radius**2
                measures = Measures(0.9, area, area, area, 2 * np.pi * radius, *middle, 150)
                outline = Outline.from_polygon(circle(*middle, radius, 48))
                own[each] = Record(Status.TRACKED, outline, measures, extras=Extras(columns=columns))
                cv2.circle(image, np.rint(middle[::-1]).astype(int), int(radius), 150, -1)
    project, _ = prepare(stack, {0: {obj: record.outline for obj, record in records[0].items()}}, preset="cells")
    return replace(project, records=records)


def add_project(viewer: napari.Viewer, project: Project) -> None:
    for data, arguments, kind in project_layers(project, "cells"):
        getattr(viewer, f"add_{kind}")(data, **arguments)


@contextmanager
def watched(name: str, user: User) -> Iterator[None]:
    beats = [time.thread_time()]
    timer = QTimer()
    timer.timeout.connect(lambda: beats.append(time.thread_time()))
    timer.start(5)
    yield
    user.wait()
    pause(0.2)
    timer.stop()
    assert user.session.note.tone != "error", user.message
    print(f"{name:<34}{np.diff(beats).max():8.2f}{beats[-1] - beats[0]:8.2f}", flush=True)


def each_step(name: str, steps: list) -> None:
    costs = []
    for step in steps:
        began = time.thread_time()
        step()
        for _ in range(2):
            QEventLoop().processEvents()
        costs.append(time.thread_time() - began)
    print(f"{name:<34}{np.median(costs):8.2f}", flush=True)


def measure(cells: int, frames: int, picture: Path | None) -> None:
    project, viewer = field(cells, frames), napari.Viewer()
    user = User(viewer)
    user.window.resize(1366, 768)
    session, middle = user.session, frames // 2
    print(f"{len(project.objects)} tracks, in CPU seconds{'longest':>16}{'in all':>8}")
    with watched("open the result", user):
        add_project(viewer, project)
    page, table = user.review.lineage, user.review.table
    with watched("show the lineage", user):
        user.review.tabs.setCurrentWidget(page)
        user.click(page.enlarge)
    with watched("choose a cell", user):
        session.attempt(links.pick, middle, 2)
    with watched("cut", user):
        user.click(page.cut)
    for name, button, other in ("join", page.join, (0, 2)), ("swap", page.swap, (middle, 3)):
        user.click(button)
        with watched(name, user):
            session.attempt(links.pick, *other)
    session.attempt(reviewing.go_to, middle, 6)
    user.click(page.cut)
    user.click(page.set_parent)
    with watched("set a parent", user):
        session.attempt(links.pick, 0, 7)
    if picture:
        user.window.grab().save(str(picture))
    with watched("undo", user):
        user.press("u")
    with watched("next to check", user):
        user.press("n")
    each_step("a step of the slider", [lambda t=t: viewer.dims.set_point(0, t) for t in range(10)])
    each_step("a step of the zoom, out to all", [page.zoom_out.click] * 10)
    with watched("show the table", user):
        user.review.tabs.setCurrentWidget(table)
    with watched("sort it", user):
        table.sortByColumn(list(table.rows.frame).index("area"), Qt.SortOrder.DescendingOrder)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=500)
    parser.add_argument("--frames", type=int, default=100)
    parser.add_argument("--picture", type=Path, help="where to save one of the window")
    options = parser.parse_args()
    with TemporaryDirectory(ignore_cleanup_errors=True) as os.environ[recovery.VARIABLE]:
        measure(options.cells, options.frames, options.picture)


if __name__ == "__main__":
    main()
