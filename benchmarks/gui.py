"""Is the window responsive with 1,000 frames and 3 objects? It needs a screen, or xvfb-run.

"Held" is the longest time for which the window's thread did not get back to its event loop.
Its CPU time is given too, since other programs can stretch the wall time.
"""

import os
import statistics
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from tempfile import TemporaryDirectory

import napari
import numpy as np
from qtpy.QtCore import QEventLoop, QTimer
from qtpy.QtWidgets import QLabel

from napari_contourtrack.gui import recovery
from tests.gui.scenes import circle
from tests.gui.user import User, pause, wait_until

FRAMES, SIDE, RADIUS = 1000, 256, 22
STEPS, ROUNDS = 15, 4


def centres(frame: int) -> list[tuple[float, float]]:
    angles = frame / 60 + np.arange(3) * 2 * np.pi / 3
    return list(zip(SIDE / 2 + 75 * np.sin(angles), SIDE / 2 + 75 * np.cos(angles), strict=True))


def circling_discs() -> np.ndarray:
    stack = np.random.default_rng(0).integers(30, 70, (FRAMES, SIDE, SIDE), np.uint8)
    rows, columns = np.ogrid[:SIDE, :SIDE]
    for frame, image in enumerate(stack):
        for shade, (row, column) in zip((80, 130, 180), centres(frame), strict=True):
            image[(rows - row) ** 2 + (columns - column) ** 2 < RADIUS**2] += shade
    return stack


@contextmanager
def watched(name: str) -> Iterator[None]:
    """Prints for how long the window's thread was held meanwhile."""
    beats: list[tuple[float, float]] = []

    def beat() -> None:
        beats.append((time.perf_counter(), time.thread_time()))

    timer = QTimer()
    timer.timeout.connect(beat)
    timer.start(5)
    beat()
    yield
    pause(0.5)
    timer.stop()
    wall, cpu = np.diff(beats, axis=0).max(axis=0)
    print(f"{name:<38}{wall:8.2f}{cpu:8.2f}", flush=True)


def step_cost(viewer: napari.Viewer, start: int) -> tuple[float, float]:
    """The median wall and CPU seconds from moving the slider to having drawn the frame."""
    costs = []
    for frame in range(start, start + STEPS):
        began = time.perf_counter(), time.thread_time()
        viewer.dims.set_point(0, frame)
        for _ in range(2):
            QEventLoop().processEvents()
        costs.append((time.perf_counter() - began[0], time.thread_time() - began[1]))
    wall, cpu = np.median(costs, axis=0)
    return wall, cpu


def compare_stepping(user: User, name: str, show: Callable[[], None], plain: napari.Viewer) -> None:
    show()
    user.wait()
    step_cost(user.viewer, 0)
    ours, theirs = np.transpose(
        [[step_cost(v, 100 * k + 50) for v in (user.viewer, plain)] for k in range(ROUNDS)], (1, 2, 0)
    )
    wall, cpu = (statistics.median(a / b) for a, b in zip(ours, theirs, strict=True))
    times = f"{1e3 * np.median(ours[0]):.0f} against {1e3 * np.median(theirs[0]):.0f} ms"
    print(f"{name:<38}{wall:8.2f}{cpu:8.2f}   ({times})")


def main() -> None:
    with TemporaryDirectory(ignore_cleanup_errors=True) as os.environ[recovery.VARIABLE]:
        measure()


def measure() -> None:
    stack, viewer = circling_discs(), napari.Viewer()
    viewer.add_image(stack, name="discs")
    user = User(viewer)
    user.window.resize(1366, 768)
    for centre in centres(0):
        user.add_shape(0, circle(*centre, RADIUS))
    pause(1)

    print(f"{'Held, in seconds (target 0.5)':<38}{'wall':>8}{'CPU':>8}")
    with watched("first Track, which makes the layers"):
        user.click(user.track.track, wait=False)
        wait_until(lambda: (user.session.runner.share or 0) > 0.05, 600)
    with watched("Cancel"):
        user.click(user.track.status.cancel)
    with watched("Track to the end"):
        user.click(user.track.track, wait=False)
        wait_until(lambda: not user.session.runner.busy, 1800)
    with watched("fill the Shapes and Tracks layers"):
        user.wait()
    with watched("next frame to check"):
        user.press("n")
    with watched("brush"):
        user.go_to(FRAMES - 100)
        user.layer("labels").paint((FRAMES - 100, *np.add(centres(FRAMES - 100)[0], (RADIUS, 0))), 1)
        user.wait()
    with watched("make keyframe"):
        user.press("k")
    with watched("undo"):
        user.press("u")
    with watched("table"):
        user.review.tabs.setCurrentWidget(user.review.table)
    user.review.show_plot()

    plain = napari.Viewer()
    plain.add_image(stack)
    plain.add_labels(np.array(user.layer("labels").data))
    plain.window.add_dock_widget(spacer := QLabel())  # for a canvas of the same size
    spacer.setMinimumWidth(user.track.width())
    spacer.window().resize(1366, 768)
    pause(1)

    def show_all() -> None:
        for layer in viewer.layers:
            layer.visible = True

    print(f"\n{'Stepping / plain Labels (target 1.5)':<38}{'wall':>8}{'CPU':>8}")
    compare_stepping(user, "as Track leaves it", lambda: None, plain)
    compare_stepping(user, "with the drawing layer shown", lambda: user.click(user.track.draw), plain)
    compare_stepping(user, "with all six layers shown", show_all, plain)


if __name__ == "__main__":
    main()
