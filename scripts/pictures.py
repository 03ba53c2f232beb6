"""Make the pictures in docs/images by working the real window on our own samples.

sh scripts/with-screen.sh python -m scripts.pictures [NAME...]

The names are those of the stories in `main`; with none, all are made.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import napari
import numpy as np
from qtpy.QtCore import QPoint, QRect, Qt
from qtpy.QtWidgets import QTableWidgetItem, QWidget

from napari_contourtrack import samples
from napari_contourtrack.gui import recovery
from napari_contourtrack.gui.launch import PLUGIN, open_widget
from napari_contourtrack.gui.layers.transforms import placement
from scripts.screenshots import Film, grab, save
from tests.gui.user import User, pause, wait_until

FOLDER = Path(__file__).parents[1] / "docs" / "images"
SCREEN = 1366, 768
VENTRICLES = 45, 63  # on slice 18 of the brain
KIDNEY = 57, 69  # in the generated patients
HORN = 12, 33, 56  # of the ventricles
KNOWN_POINTS = {(10, 10): ("70 W", "25 N"), (110, 20): ("69 W", "15 N"), (60, 120): ("59 W", "20 N")}
BOX_SLICE, BOX = 17, ((59, 52), (31, 74))  # around the ventricles
MISSED = 20, 46, 68  # the top of one ventricle


def shoot(user: User, name: str, docks_only: bool = False, window: QWidget | None = None) -> None:
    pause(0.8)
    picture = grab(window or user.window)
    if docks_only:
        picture = picture.crop((picture.width - user.track.width() - 4, 22, picture.width, picture.height - 22))
    save(picture, FOLDER / f"{name}.png")
    print(f"{name}: {user.message}")


def new_viewer(theme: str) -> napari.Viewer:
    viewer = napari.Viewer()
    viewer.theme = theme
    viewer.window.set_geometry(0, 0, *SCREEN)
    return viewer


def open_sample(key: str, theme: str, outline: bool = True) -> User:
    viewer = new_viewer(theme)
    layers = viewer.open_sample(PLUGIN, key)
    if not outline:
        viewer.layers.remove(layers[1])
    user = User(viewer)
    pause(0.5)
    viewer.reset_view()
    return user


def mri() -> User:
    user = open_sample("brain", "dark", outline=False)
    user.viewer.scene.camera.zoom *= 1.5
    user.go_to(18)
    user.drag([VENTRICLES])
    shoot(user, "mri-result")
    user.click_at(HORN, 2)
    shoot(user, "mri-click")
    user.review.tabs.setCurrentWidget(user.review.summary)
    user.click(user.review.summary.measure)
    shoot(user, "summary", window=user.review)
    user.review.tabs.setCurrentWidget(user.review.volumes)
    user.click(user.review.solid)
    shoot(user, "mri-volume")
    return user


def draft() -> User:
    """A generated patient, whose kidney has a leak."""
    with TemporaryDirectory() as folder:
        ((name, patient),) = samples.study(folder, cases=1, size=192).items()
        viewer = new_viewer("dark")
        (image,) = viewer.open(str(Path(folder) / name), plugin=PLUGIN)
        user, edge = User(viewer), max(np.argwhere(patient.truth), key=lambda voxel: voxel[2])
        offsets = (np.moveaxis(np.indices(patient.truth.shape), 0, -1) - edge) * np.abs(image.scale)
        viewer.add_labels(patient.truth | (np.linalg.norm(offsets, axis=-1) < 16), name="kidney", **placement(image))
        user.wait()
        user.accept("A draft")
        user.press("n")
        user.turn_wheel(1, 3, Qt.KeyboardModifier.ControlModifier)
        shoot(user, "three-views")
    return user


def heart() -> User:
    user = open_sample("heart", "dark")
    user.click(user.track.track)
    user.go_to(user.session.document.timeline.frame(6, 4))
    shoot(user, "heart-result")
    return user


def cells() -> User:
    user = open_sample("colony", "dark")
    user.click(user.track.track)
    user.click(user.review.lineage.enlarge)
    user.go_to(32)
    pause(0.5)
    user.viewer.reset_view()
    user.viewer.scene.camera.zoom *= 1.3
    cell = user.session.document.outlines(32).popitem()[1]
    user.drag([cell.rings[0].mean(axis=0)])
    user.press("w")
    shoot(user, "cells-lineage")
    return user


def storm() -> User:
    user = open_sample("cyclone", "light")
    shoot(user, "storm-outline")
    user.click(user.track.track)
    user.go_to(30)
    shoot(user, "storm-check")
    user.review.tabs.setCurrentWidget(user.review.storm)
    user.click(user.review.storm.measure)
    shoot(user, "storm-table")
    return user


def clouds() -> User:
    user = open_sample("cyclone", "light", outline=False)
    user.viewer.layers[0].colormap = "gray_r"
    user.pick(user.track.kind, "Satellite")
    user.click(user.track.weather.systems)
    user.click(user.track.weather.dialog.confirm)
    user.click(user.review.systems.measure)
    user.go_to(30)
    shoot(user, "clouds")
    return user


def place() -> User:
    viewer = new_viewer("light")
    viewer.add_image(samples.cyclone(frames=4, size=128).stack.data, name="pictures")
    user = User(viewer)
    user.pick(user.track.kind, "Satellite")
    user.click(user.track.weather.place)
    dialog = user.track.weather.dialog
    dialog.times.setText("2017-09-05 00:15")
    dialog.step.setText("1h")
    for row, (point, texts) in enumerate(KNOWN_POINTS.items()):
        user.drag([point])
        for column, text in enumerate(texts):
            dialog.points.table.setItem(row, column, QTableWidgetItem(text))
    shoot(user, "place-on-map", window=dialog)
    return user


def video() -> User:
    user, truth = open_sample("occluder", "dark", outline=False), samples.occluder().truth
    user.go_to(0)
    user.drag([np.argwhere(truth[0]).mean(axis=0)])
    shoot(user, "video-outline")
    user.click(user.track.track)
    user.press("n")
    user.viewer.scene.camera.center = tuple(np.argwhere(truth[user.session.frame]).mean(axis=0))
    user.viewer.scene.camera.zoom *= 2.5
    user.click(user.review.vertices)
    shoot(user, "video-vertices")
    return user


def doubt() -> User:
    user = open_sample("echocardiogram", "dark")
    user.click(user.track.track)
    user.press("n")
    user.viewer.scene.camera.center = tuple(user.layer("labels").data_to_world((0, 105, 175))[1:])
    user.viewer.scene.camera.zoom *= 2.2
    shoot(user, "video-doubt")
    return user


def objects() -> User:
    user = open_sample("brain", "dark")
    user.click(user.track.track)
    user.click(user.track.list)
    user.review.objects.items.item(0).setText("Lateral ventricles")
    user.click(user.review.solid)
    shoot(user, "objects")
    return user


def widgets() -> User:
    user = open_sample("occluder", "dark")
    user.click(user.track.track)
    for frame in (0, 12, 40, 46):
        user.go_to(frame)
        user.pick(user.training.source, "This frame")
        user.click(user.training.add)
    pause(3)
    shoot(user, "training", docks_only=True)
    user.click(user.track.advanced.toggle)
    shoot(user, "advanced", window=user.track.advanced)
    return user


def study() -> User:
    user = User(new_viewer("dark"))
    widget = open_widget(user.viewer, "Study")
    work = widget.study.files, user.session.learning, widget.study.background.drafting

    def rest() -> None:
        pause(0.3)
        wait_until(lambda: not (widget.study.busy or any(each.busy for each in work)), 600)
        user.wait()

    user.click(widget.sample)
    for _ in range(2):
        rest()
        user.drag([KIDNEY])
        user.press("g")
    rest()
    widget.study.go_to_case("patient-05.nii.gz")
    rest()
    shoot(user, "study")
    return user


def demo() -> User:
    """A box, three views, and a click on a part that the box has missed."""
    user = open_sample("brain", "dark", outline=False)
    user.go_to(BOX_SLICE)
    user.viewer.scene.camera.zoom *= 1.65
    left = user.view(0)[0].mapTo(user.window, QPoint()).x()
    film = Film(user.window, QRect(left, 24, SCREEN[0] - left, SCREEN[1] - 46))

    def pointer(point: np.ndarray) -> QPoint:
        canvas, projection = user.view(0)
        return canvas.mapTo(user.window, QPoint(*np.rint(projection.to_screen(point)).astype(int).tolist()))

    film.say("1. Drag a box around the object")
    path = np.linspace(*BOX, 8)
    film.keep(800, pointer(path[0]))
    steps = iter(path[1:])
    user.drag(path, on_step=lambda: film.keep(150, pointer(next(steps))))
    film.say("2. It is outlined on every slice, in three views")
    film.keep(2000, pointer(path[-1]))
    for frame in range(BOX_SLICE + 1, MISSED[0]):
        user.go_to(frame)
        film.keep(400, pointer(path[-1]))

    user.go_to(MISSED[0])
    assert not user.layer("labels").data[MISSED], "Nothing is missing there now. Choose another place."
    film.say("3. Click on what is missing…")
    for point, milliseconds in zip(np.linspace(path[-1], MISSED[1:], 5), (900, 80, 80, 80, 900), strict=True):
        film.keep(milliseconds, pointer(point))
    user.drag([MISSED[1:]])
    film.say("…and it is mended, on the nearby slices too")
    film.keep(600, pointer(np.array(MISSED[1:])))
    film.keep(2600, pointer(path[-1]))
    film.save(FOLDER / "demo.gif")
    print(f"demo: {user.message}")
    return user


def main() -> None:
    every = mri, draft, cells, heart, storm, clouds, place, video, doubt, objects, widgets, study, demo
    stories = {story.__name__: story for story in every}
    for name in sys.argv[1:] or stories:
        with TemporaryDirectory() as os.environ[recovery.VARIABLE]:  # or each would offer to recover the last
            stories[name]().viewer.close()


if __name__ == "__main__":
    main()
