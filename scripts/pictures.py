"""Make the pictures in docs/images by working the real window on our own samples.

xvfb-run -a -s "-screen 0 1366x768x24" python -m scripts.pictures [NAME...]

The names are those of the stories in `main`; with none, all are made.
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import napari
import numpy as np
from PIL import Image
from qtpy.QtCore import QEvent, Qt
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QApplication, QWidget

from napari_contourtrack import samples
from napari_contourtrack.gui import recovery
from napari_contourtrack.gui.launch import PLUGIN, open_widget
from napari_contourtrack.gui.layers.transforms import placement
from tests.gui.user import User, pause, wait_until

FOLDER = Path(__file__).parents[1] / "docs" / "images"
SCREEN = 1366, 768
DEMO_SIZE = 911, 512
VENTRICLES = 45, 63  # on slice 18 of the brain
KIDNEY = 57, 69  # in the generated patients
HORN = 14, 60, 55  # of the ventricles
ACCENTS = bytes.fromhex("00b4e6 e6a000 ffb000 e6465a 3c78f0 3cdc64")  # too few pixels to earn a place in a palette


def grab(widget: QWidget) -> Image.Image:
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)  # as a running event loop would
    picture = widget.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    pixels = picture.constBits().asstring(picture.sizeInBytes())
    return Image.frombytes("RGBA", (picture.width(), picture.height()), pixels).convert("RGB")


def shoot(user: User, name: str, docks_only: bool = False, window: QWidget | None = None) -> None:
    pause(0.8)
    picture = grab(window or user.window)
    if docks_only:
        picture = picture.crop((picture.width - user.track.width() - 4, 22, picture.width, picture.height - 22))
    reduced(picture, palette_of([picture])).save(FOLDER / f"{name}.png", optimize=True)
    print(f"{name}: {user.message}")


def palette_of(pictures: list[Image.Image]) -> Image.Image:
    """Rare colours, such as an outline's, count as much as the background's."""
    colours = np.unique(np.concatenate([np.asarray(picture).reshape(-1, 3) for picture in pictures]), axis=0)
    found = [*ACCENTS, *Image.fromarray(colours[None]).quantize(194).getpalette()[:582]]
    common = [shade for _, rgb in sorted(pictures[0].getcolors(2**24), reverse=True)[:16] for shade in rgb]
    greys = np.linspace(0, 255, 40).astype(int).repeat(3).tolist()
    palette = Image.new("P", (1, 1))
    palette.putpalette(common + greys + found)
    return palette


def reduced(picture: Image.Image, palette: Image.Image) -> Image.Image:
    return picture.quantize(palette=palette, dither=Image.Dither.NONE)


def open_sample(key: str, theme: str, outline: bool = True) -> User:
    viewer = napari.Viewer()
    viewer.theme = theme
    layers = viewer.open_sample(PLUGIN, key)
    if not outline:
        viewer.layers.remove(layers[1])
    user = User(viewer)
    user.window.setGeometry(0, 0, *SCREEN)
    pause(0.5)
    viewer.reset_view()
    return user


def mri() -> User:
    user = open_sample("brain", "dark", outline=False)
    user.viewer.scene.camera.zoom *= 1.5
    user.go_to(18)
    user.drag([VENTRICLES])
    shoot(user, "mri-result")
    user.press("n")
    user.click_at(HORN, 2)
    shoot(user, "mri-click")
    user.review.tabs.setCurrentWidget(user.review.volumes)
    user.click(user.review.solid)
    shoot(user, "mri-volume")
    return user


def draft() -> User:
    """A generated patient, whose kidney has a leak."""
    with TemporaryDirectory() as folder:
        ((name, patient),) = samples.study(folder, cases=1, size=192).items()
        viewer = napari.Viewer()
        (image,) = viewer.open(str(Path(folder) / name), plugin=PLUGIN)
        user, edge = User(viewer), max(np.argwhere(patient.truth), key=lambda voxel: voxel[2])
        user.window.setGeometry(0, 0, *SCREEN)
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
    for frame in (0, 6, 12, 40, 46):
        user.go_to(frame)
        user.pick(user.training.source, "This frame")
        user.click(user.training.add)
    pause(3)
    shoot(user, "training", docks_only=True)
    user.click(user.track.advanced.toggle)
    shoot(user, "advanced", window=user.track.advanced)
    return user


def study() -> User:
    user = User(napari.Viewer())
    user.window.setGeometry(0, 0, *SCREEN)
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
    user = open_sample("brain", "dark", outline=False)
    user.viewer.scene.camera.zoom *= 1.3
    frames: list[tuple[Image.Image, int]] = []

    def keep(milliseconds: int) -> None:
        pause(0.3)
        frames.append((grab(user.window).resize(DEMO_SIZE, Image.Resampling.LANCZOS), milliseconds))

    user.go_to(18)
    keep(1200)
    user.drag([VENTRICLES])
    keep(2500)
    for frame in (19, 20, 19, 18, 17, 16, 15, 14):
        user.go_to(frame)
        keep(350)
    user.review.tabs.setCurrentWidget(user.review.volumes)
    user.click(user.review.solid)
    keep(2500)
    frames.append(frames.pop(0))  # where a GIF is shown still, it is the click and its outline
    palette = palette_of([picture for picture, _ in frames[::3]])
    first, *rest = (reduced(picture, palette) for picture, _ in frames)
    first.save(FOLDER / "demo.gif", save_all=True, append_images=rest, duration=[ms for _, ms in frames], loop=0)
    return user


def main() -> None:
    every = mri, draft, cells, heart, storm, video, doubt, objects, widgets, study, demo
    stories = {story.__name__: story for story in every}
    for name in sys.argv[1:] or stories:
        with TemporaryDirectory() as os.environ[recovery.VARIABLE]:  # or each would offer to recover the last
            stories[name]().viewer.close()


if __name__ == "__main__":
    main()
