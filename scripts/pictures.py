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
from qtpy.QtGui import QImage
from qtpy.QtWidgets import QWidget

from napari_contourtrack import samples
from napari_contourtrack.gui import recovery
from napari_contourtrack.gui.launch import PLUGIN
from tests.gui.user import SHIFT, User, pause

FOLDER = Path(__file__).parents[1] / "docs" / "images"
SCREEN = 1366, 768
DEMO_SIZE = 911, 512
ACCENTS = bytes.fromhex("00b4e6 e6a000 e6465a 3c78f0 3cdc64")  # too few pixels to earn a place in a palette


def grab(widget: QWidget) -> Image.Image:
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
    found = [*ACCENTS, *Image.fromarray(colours[None]).quantize(195).getpalette()[:585]]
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
    user.viewer.scene.camera.zoom *= 1.3
    user.go_to(18)
    user.drag([(32, 53), (58, 73)])
    shoot(user, "mri-outline")
    user.click(user.track.track)
    user.go_to(15)
    shoot(user, "mri-result")
    for frame in (9, 22):
        user.go_to(frame)
        user.click(user.track.absent)
    for key in "knk":
        user.press(key)
    user.go_to(16)
    user.review.tabs.setCurrentWidget(user.review.volumes)
    shoot(user, "mri-volume")
    return user


def heart() -> User:
    user = open_sample("heart", "dark")
    user.click(user.track.track)
    user.go_to(user.session.document.timeline.frame(6, 4))
    shoot(user, "heart-result")
    return user


def cells() -> User:
    user = open_sample("colony", "dark")
    user.viewer.scene.camera.zoom *= 1.3
    user.click(user.track.track)
    user.review.tabs.setCurrentWidget(user.review.lineage)
    user.click(user.review.lineage.families)
    user.go_to(32)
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
    user.go_to(24)
    shoot(user, "video-doubt")
    user.click(user.review.vertices)
    shoot(user, "video-vertices")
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


def demo() -> User:
    user = open_sample("echocardiogram", "dark", outline=False)
    user.pick(user.track.kind, "Heartbeat")
    user.go_to(0)
    user.viewer.scene.camera.zoom *= 1.35
    frames: list[tuple[Image.Image, int]] = []

    def keep(milliseconds: int) -> None:
        frames.append((grab(user.window).resize(DEMO_SIZE, Image.Resampling.LANCZOS), milliseconds))

    pause(0.5)
    keep(1200)
    user.drag([(108, 185)])
    pause(0.3)
    keep(1800)
    user.click(user.track.track)
    pause(0.8)
    keep(1000)
    for frame in range(1, 30, 2):
        user.go_to(frame)
        keep(130)
    user.press("n")
    pause(0.3)
    keep(1500)
    ring = max(user.session.document.outlines(user.session.frame)[1].rings, key=len)
    user.drag([ring[ring[:, 0].argmin()] + (3, 0)], modifier=SHIFT)
    pause(0.3)
    keep(1500)
    user.press("k")
    pause(0.5)
    keep(2500)
    palette = palette_of([picture for picture, _ in frames[::-8]])
    first, *rest = (reduced(picture, palette) for picture, _ in frames)
    first.save(FOLDER / "demo.gif", save_all=True, append_images=rest, duration=[ms for _, ms in frames], loop=0)
    return user


def main() -> None:
    stories = {story.__name__: story for story in (mri, cells, heart, storm, video, objects, widgets, demo)}
    for name in sys.argv[1:] or stories:
        with TemporaryDirectory() as os.environ[recovery.VARIABLE]:  # or each would offer to recover the last
            stories[name]().viewer.close()


if __name__ == "__main__":
    main()
